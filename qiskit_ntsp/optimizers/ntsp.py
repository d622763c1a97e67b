"""The variational algorithm on a batch."""

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.primitives import BaseSamplerV2
from qiskit.providers import BackendV2
from qiskit_optimization import QuadraticProgram
from qiskit_optimization.algorithms import OptimizationResult, OptimizationResultStatus

from qiskit_ntsp._arguments import Seed, share
from qiskit_ntsp._arrays import Flags, Floats
from qiskit_ntsp._bits import Bytes
from qiskit_ntsp._clock import Clock
from qiskit_ntsp.circuits.ansatz import Ansatz
from qiskit_ntsp.cost.settlement_cost import SettlementCost
from qiskit_ntsp.encoding.changes import Encoding
from qiskit_ntsp.io.atomic import StrPath
from qiskit_ntsp.optimizers.base import VariationalOptimizer
from qiskit_ntsp.optimizers.checkpoint import has_qubit_for_each
from qiskit_ntsp.optimizers.options import Options
from qiskit_ntsp.optimizers.parts import with_parts
from qiskit_ntsp.optimizers.presets import Preset
from qiskit_ntsp.optimizers.run import Goal, Iteration, Run
from qiskit_ntsp.optimizers.sampling import Sampling
from qiskit_ntsp.settlement.batch import Batch, digest, require_batch, with_only
from qiskit_ntsp.settlement.checking import conclude
from qiskit_ntsp.settlement.choice import Choice
from qiskit_ntsp.settlement.eligibility import is_blocked, is_eligible
from qiskit_ntsp.settlement.payoff import DEFAULT_VALUE_WEIGHT, payoff_shares
from qiskit_ntsp.settlement.result import Settlement
from qiskit_ntsp.translators.names import transaction_names
from qiskit_ntsp.translators.quadratic_program import Origin, origin_of

_ROUNDING = 1e-12


class NTSPResult(OptimizationResult):
    """An `OptimizationResult` whose `fval` is the payoff, and whose `x` begins with the trades.

    Attributes:
        settlement: The answer, checked to the cent.
        history: One `Iteration` for each sampled setting of the angles.
        payoff_before_polish: That of the best valid outcome that the sampler returned.
        payoff_after_polish: The settlement's payoff, with any parts, also where polish is off.
    """

    def __init__(
        self,
        x: Floats,
        variables: list[Any],
        settlement: Settlement,
        history: Sequence[Iteration],
    ) -> None:
        super().__init__(x, settlement.payoff, variables, OptimizationResultStatus.SUCCESS)
        self.settlement = settlement
        self.history = list(history)
        self.payoff_before_polish: float = settlement.details["payoff_before_polish"]
        self.payoff_after_polish = settlement.payoff

    def _repr_html_(self) -> str:
        return self.settlement._repr_html_()


class NTSPOptimizer(VariationalOptimizer):
    """Settles a batch by sampling a circuit.

    With the tuned search a qubit stands for trades that settle together, so the batch may be wider
    than the device. The paper's presets, other searches and other circuits have one for each trade.

    It takes the options of `ActivationPenaltyOptimizer`, and `value_weight`: the weight of value
    against volume in the payoff, 0.5 by default. A program brings its own.
    """

    def __init__(
        self,
        sampler: BaseSamplerV2 | None = None,
        *,
        value_weight: float | None = None,
        backend: BackendV2 | str | None = None,
        pass_manager: Any = None,
        preset: str | Preset = "tuned",
        ansatz: str | Ansatz | QuantumCircuit = "entangled",
        reps: int | None = None,
        shots: int | None = None,
        iterations: int | None = None,
        search: Any = None,
        polish: bool | None = None,
        mitigation: str | None = None,
        seed: Seed = None,
        callback: Callable[[Iteration], object] | None = None,
        checkpoint: StrPath | None = None,
        time_limit: float | None = None,
        max_qubits: int | None = None,
        mode: str | None = None,
        max_device_seconds: float | None = None,
    ) -> None:
        super().__init__(
            sampler,
            backend=backend,
            pass_manager=pass_manager,
            preset=preset,
            ansatz=ansatz,
            reps=reps,
            shots=shots,
            iterations=iterations,
            search=search,
            polish=polish,
            mitigation=mitigation,
            seed=seed,
            callback=callback,
            checkpoint=checkpoint,
            time_limit=time_limit,
            max_qubits=max_qubits,
            mode=mode,
            max_device_seconds=max_device_seconds,
        )
        self._value_weight = None if value_weight is None else share("value_weight", value_weight)

    def get_compatibility_msg(self, problem: Batch | QuadraticProgram) -> str:
        """Why the problem cannot be solved, or an empty string."""
        origin = None if isinstance(problem, Batch) else origin_of(problem)
        if origin is None and not isinstance(problem, Batch):
            return (
                "NTSPOptimizer takes a Batch, or an unchanged program from to_quadratic_program. "
                "ActivationPenaltyOptimizer takes other programs."
            )
        if origin and self._value_weight not in (None, origin.value_weight):
            return (
                f"the program has value_weight {origin.value_weight}, "
                f"and the optimizer {self._value_weight}"
            )
        size = int((~is_blocked(origin.batch if origin else require_batch(problem))).sum())
        fault = "" if _takes_chains(self._options) else self._options.width_fault(size)
        return fault and (
            f"the batch does not fit: {fault}. The tuned preset takes any size, as do the solvers "
            "hybrid (which can send the device sub-batches) and exact."
        )

    def solve(self, problem: Batch | QuadraticProgram) -> NTSPResult:
        """The best valid settlement found. Ctrl-C ends the search and returns the best so far.

        Raises:
            ValueError: For a batch that is too wide, or the checkpoint of another run.
            QiskitOptimizationError: For a program that is not compatible.
            SamplingError: Where a job keeps failing.
        """
        origin: Origin | None = None
        if isinstance(problem, QuadraticProgram):
            self._verify_compatibility(problem)
            origin = origin_of(problem)
        elif fault := self.get_compatibility_msg(require_batch(problem)):
            raise ValueError(fault)
        batch = origin.batch if origin else require_batch(problem)
        value_weight = origin.value_weight if origin else self._value_weight
        value_weight = DEFAULT_VALUE_WEIGHT if value_weight is None else value_weight
        shares = payoff_shares(batch, value_weight)
        rows = np.flatnonzero(~is_blocked(batch))
        narrowed = with_only(batch, rows)
        run, settled = search_batch(
            self._options, narrowed, shares[rows], value_weight=value_weight
        )
        choice = Choice.nothing(len(batch)).changed(rows, Choice.whole(settled))
        pledges = None
        step: dict[str, Any] = {}
        if self.preset.polish and not run.failure:
            choice, pledges, step = with_parts(batch, shares, choice, run.clock)
        settlement = conclude(
            batch,
            choice,
            solver="qtsa",
            value_weight=value_weight,
            pledges=pledges,
            details=step | _details(run, shares[rows], bool(is_eligible(batch).any())),
        )
        if origin and isinstance(problem, QuadraticProgram):
            x, variables = origin.values(settlement), problem.variables
        else:
            x = choice.fractions(batch.transactions)
            named = QuadraticProgram()
            variables = [named.binary_var(name) for name in transaction_names(batch)]
        return run.finished(NTSPResult(x, variables, settlement, run.history))


def search_batch(
    options: Options,
    batch: Batch,
    shares: Floats,
    within: Clock | None = None,
    start: Flags | None = None,
    shared: Sampling | None = None,
    **identity: Any,
) -> tuple[Run, Flags]:
    """A run that maximises the settled `shares`, and its best choice: nothing, if none is valid."""
    preset = options.preset
    goal = Goal(
        SettlementCost(batch, shares, preset.activations, greedy=preset.greedy_collateral),
        value=lambda bits: _worth(bits, shares),
        identity=lambda: {"problem": digest(batch), **identity},
        encoding=Encoding(batch, shares) if _takes_chains(options) else None,
        start=None if start is None else start.astype(np.uint8),
    )
    run = Run(options, goal, within, shared)
    run.execute()
    found = [leader for leader in (run.sampled.best, run.polished.best) if leader is not None]
    if not found:
        return run, np.zeros(len(batch), dtype=bool)
    return run, max(found, key=lambda leader: leader.cost).bits.astype(bool)


def _takes_chains(options: Options) -> bool:
    """A checkpoint that began with a qubit for each trade goes on in that way."""
    return options.takes_chains and not has_qubit_for_each(options.checkpoint)


def _worth(bits: Bytes | None, shares: Floats) -> float:
    if bits is None:
        return 0.0
    worth = math.fsum(shares[bits > 0])
    return 1.0 if worth > 1 - _ROUNDING and bits.all() else min(1.0, worth)


def _details(run: Run, shares: Floats, is_any_due: bool) -> dict[str, Any]:
    best = run.sampled.best
    sampled = _worth(None if best is None else best.bits, shares) if is_any_due else 1.0
    return {
        **({"interrupted": True} if run.clock.interrupted or run.failure else {}),
        "payoff_before_polish": sampled,
        **({"circuit": size} if (size := run.circuit_size) else {}),
        "history": [asdict(row) for row in run.history],
    }
