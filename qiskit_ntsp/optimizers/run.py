"""One solve: sets up the trial, answers it from the checkpoint or the sampler, and polishes."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from qiskit_ntsp._arguments import seed_number
from qiskit_ntsp._bits import Bytes
from qiskit_ntsp._clock import Clock
from qiskit_ntsp.circuits.ansatz import DEEP_KINDS
from qiskit_ntsp.cost.polish import polish
from qiskit_ntsp.cost.scores import Cost
from qiskit_ntsp.devices.background import Stopped
from qiskit_ntsp.devices.failures import SamplingError
from qiskit_ntsp.encoding.changes import Encoding
from qiskit_ntsp.encoding.steps import Steps
from qiskit_ntsp.optimizers.checkpoint import Checkpoint
from qiskit_ntsp.optimizers.options import Options
from qiskit_ntsp.optimizers.sampling import Sampling
from qiskit_ntsp.optimizers.wiring import Wiring, wiring_for
from qiskit_ntsp.search.descent import polish_by_chains
from qiskit_ntsp.search.leaders import Leaders
from qiskit_ntsp.search.shots import Setting, Shots
from qiskit_ntsp.search.trial import Sample, Trial

_POLISH_STARTS = 8


@dataclass(frozen=True)
class Iteration:
    """One row of a result's `history`.

    Attributes:
        iteration: Its number, from 1.
        mean_cost: The mean of Eq. 7 over its shots.
        best_payoff: The best valid payoff so far. For a program that is no batch it is the best
            feasible objective value, or `None` before the first.
        valid_share: The share of its raw shots that are valid.
        distinct_outcomes: How many different outcomes it had.
    """

    iteration: int
    mean_cost: float
    best_payoff: float | None
    valid_share: float
    distinct_outcomes: int


@dataclass(frozen=True)
class Goal:
    """What a run maximises.

    `value` is a valid outcome's worth in the user's terms, or that of finding none. `identity`
    tells the problem from others in a checkpoint. With an `encoding`, qubits stand for sets of
    variables, and `start` is a valid choice to set out from. With `steps`, they may stand for
    changes of a program's values.
    """

    cost: Cost
    value: Callable[[Bytes | None], float | None]
    identity: Callable[[], Mapping[str, Any]]
    encoding: Encoding | None = None
    start: Bytes | None = None
    steps: Steps | None = None


class Run:
    """`sampled` has the best outcomes of the sampler, and `polished` those of the polish.

    It ends `within` another clock's time. A `shared` sampling serves several runs, and is closed
    by its owner.
    """

    def __init__(
        self,
        options: Options,
        goal: Goal,
        within: Clock | None = None,
        shared: Sampling | None = None,
    ) -> None:
        self.history: list[Iteration] = []
        self.sampled, self.polished = Leaders(), Leaders()
        self.clock = (within or Clock()).part(options.time_limit or math.inf)
        self.failure: SamplingError | None = None
        self._options = options
        self._goal = goal
        self._shared = shared
        self.seed = seed_number(options.seed)
        self._checkpoint: Checkpoint | None = None
        self._recorded: list[Shots] = []
        self._resources = ExitStack()

    def execute(self) -> None:
        """Search, and polish."""
        goal = self._goal
        if goal.cost.num_bits if goal.encoding is None else goal.encoding.size:
            with self._resources, self.clock.interruptible():
                self._search_and_polish()

    def _search_and_polish(self) -> None:
        options, preset, cost = self._options, self._options.preset, self._goal.cost
        if options.checkpoint is not None:
            stated = self.seed if isinstance(options.seed, int | np.integer) else None
            self._checkpoint = Checkpoint(options.checkpoint, self._identity(), stated, self.seed)
            self.seed, self._recorded = self._checkpoint.seed, self._checkpoint.recorded
        trial = Trial(
            cost=cost,
            ansatz=self._wiring.ansatz,
            num_qubits=self._wiring.width,
            num_parameters=self._wiring.num_parameters,
            sigma=self._wiring.sigma,
            shots=preset.shots,
            iterations=preset.iterations,
            clock=self.clock,
            draw=self._draw,
            on_sample=self._note,
            leaders=self.sampled,
            recorded=len(self._recorded),
            encoding=self._goal.encoding,
            start=self._goal.start,
            steps=self._goal.steps,
        )
        rng = np.random.default_rng(self.seed)
        try:
            trial.run(preset.search, rng)
        except SamplingError as failure:
            self.failure = failure
        except Stopped:
            pass
        self._resources.close()
        if preset.polish:
            for bits in self._polish(rng):
                self.add_polished(bits)

    def add_polished(self, bits: Bytes) -> None:
        scores = self._goal.cost.score(bits[None])
        self.polished.add(bits[None], scores, np.zeros(1, dtype=np.int64))

    def _polish(self, rng: np.random.Generator) -> Iterator[Bytes]:
        cost, encoding = self._goal.cost, self._goal.encoding
        starts = [leader.bits for leader in self.sampled.ranked[:_POLISH_STARTS]]
        starts.append(np.zeros(cost.num_bits, np.uint8))
        if encoding is None:
            return polish(cost, starts, self.clock, rng)
        return polish_by_chains(cost, encoding, starts[0], self.clock, rng)

    def _identity(self) -> dict[str, Any]:
        options, preset = self._options, self._options.preset
        return {
            **self._goal.identity(),
            **({} if self._goal.encoding is None else {"trades": self._goal.cost.num_bits}),
            **({} if (steps := self._goal.steps) is None else {"variables": len(steps.lower)}),
            **({"reps": getattr(options.ansatz, "reps", 1)} if options.kind == "qaoa" else {}),
            "qubits": self._wiring.width,
            "parameters": self._wiring.num_parameters,
            "ansatz": options.kind,
            "search": type(getattr(preset.search, "optimizer", preset.search)).__name__,
            "shots": preset.shots,
            "backend": None if options.backend is None else options.backend.name,
            "mitigation": preset.mitigation,
        }

    @cached_property
    def _wiring(self) -> Wiring:
        goal, options = self._goal, self._options
        width = goal.cost.num_bits
        if goal.encoding is not None:
            width = options.chain_width(width, goal.encoding.size)
        elif goal.steps is not None and options.kind == "qaoa":
            width = options.chain_width(width, width)
        return wiring_for(
            options, width, lambda setting, bits: goal.cost.score(setting.read(bits, goal.steps))
        )

    @property
    def circuit_size(self) -> dict[str, int]:
        """For QAOA and the compact circuit, whose size depends on the device. Otherwise empty."""
        if not self.history or self._options.kind not in DEEP_KINDS:
            return {}
        return self._sampling.size(self._wiring.form(self._sampling))

    @cached_property
    def _sampling(self) -> Sampling:
        if self._shared is not None:
            return self._shared
        jobs = self._options.preset.iterations - len(self.history)
        sampling = Sampling(self._options, self.seed, jobs)
        self._resources.callback(sampling.connection.close)
        return sampling

    def _draw(self, setting: Setting) -> Shots:
        if len(self.history) < len(self._recorded):
            return self._recorded[len(self.history)]
        seed = [self.seed, len(self.history)]
        shots = self._wiring.draw(setting, self._sampling, self.clock, seed)
        if self._checkpoint is not None:
            self._checkpoint.append(shots)
        return shots

    def _note(self, sample: Sample) -> None:
        best = self.sampled.best
        row = Iteration(
            iteration=len(self.history) + 1,
            mean_cost=float(sample.probabilities @ sample.scores.cost),
            best_payoff=self._goal.value(None if best is None else best.bits),
            valid_share=float(sample.counts[sample.scores.valid].sum() / sample.counts.sum()),
            distinct_outcomes=len(sample.bits),
        )
        self.history.append(row)
        if self._options.callback is not None:
            self._options.callback(row)

    def finished(self, result: Any) -> Any:
        """The result, or the failure of the run with the result attached."""
        if self.failure is not None:
            self.failure.result = result
            raise self.failure
        return result
