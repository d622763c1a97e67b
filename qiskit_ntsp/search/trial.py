"""The one variational loop: a search asks for samples until its trial is over."""

import os
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Protocol, runtime_checkable

import numpy as np

from qiskit_ntsp._arrays import Floats, Ints
from qiskit_ntsp._bits import Bytes, unpack
from qiskit_ntsp._clock import Clock
from qiskit_ntsp.circuits.ansatz import Ansatz
from qiskit_ntsp.circuits.gaussian import gaussian_map
from qiskit_ntsp.cost.scores import Cost, Scores
from qiskit_ntsp.encoding.changes import Encoding
from qiskit_ntsp.encoding.reading import Reading
from qiskit_ntsp.encoding.steps import StepReading, Steps
from qiskit_ntsp.search.leaders import Leaders
from qiskit_ntsp.search.shots import Setting, Shots


@dataclass(frozen=True)
class Sample:
    """One iteration's distinct outcomes. Column `t` of `bits` is variable `t`.

    `counts` are raw. `probabilities` are mitigated where the run is, and may then be 0.
    Column `q` of `measured` is qubit `q`.
    """

    setting: Setting
    bits: Bytes
    counts: Ints
    probabilities: Floats
    scores: Scores
    measured: Bytes = field(default_factory=lambda: np.zeros((0, 0), dtype=np.uint8))

    def cvar(self, level: float) -> float:
        """The mean cost of the best share `level` of the shots."""
        order = np.argsort(-self.scores.cost)
        taken = np.diff(np.minimum(np.cumsum(self.probabilities[order]), level), prepend=0)
        return float(taken @ self.scores.cost[order] / taken.sum())


@runtime_checkable
class Search(Protocol):
    """A strategy: it calls `trial.sample` or `trial.sample_point` for as long as it likes."""

    def run(self, trial: "Trial", rng: np.random.Generator) -> None: ...


class _TrialOver(BaseException):
    """No `Exception`, so that it passes through whatever optimizer is asking."""


@dataclass
class Trial:
    """A problem, a circuit and a budget.

    Attributes:
        ansatz: `None` for a user's own circuit.
        sigma: That of the Gaussian mapping, or `None` for no mapping.
        recorded: How many iterations a checkpoint answers.
        encoding: Sets of variables for the qubits, or `None` where each has its own.
        start: A valid choice, from which a search with an encoding sets out.
        steps: What a program offers to the qubits, in place of an encoding.
    """

    cost: Cost
    ansatz: Ansatz | None
    num_qubits: int
    num_parameters: int
    sigma: float | None
    shots: int
    iterations: int
    clock: Clock
    draw: Callable[[Setting], Shots]
    on_sample: Callable[[Sample], None]
    leaders: Leaders
    recorded: int = 0
    done: int = 0
    encoding: Encoding | None = None
    start: Bytes | None = None
    steps: Steps | None = None
    _process: int = field(default_factory=os.getpid, init=False)
    _turn: Any = field(default_factory=threading.RLock, init=False)

    @property
    def is_replaying(self) -> bool:
        """Whether the next sample is a recorded one, with the setting that it had then."""
        return self.done < self.recorded

    def run(self, search: Search, rng: np.random.Generator) -> None:
        with self.clock.interruptible(), suppress(_TrialOver):
            search.run(self, rng)

    def sample(self, angles: Floats, assignment: Ints | None = None) -> Sample:
        """Run the circuit. Qubit `q` stands for variable `assignment[q]`, by default `q`."""
        order = np.arange(self.cost.num_bits) if assignment is None else assignment
        return self._sample(Setting(np.asarray(angles, dtype=np.float64), order))

    def sample_point(self, point: Floats) -> Sample:
        """Run the circuit at the Gaussian mapping of `point`."""
        point = np.array(point, dtype=np.float64)
        angles = point if self.sigma is None else gaussian_map(point, self.sigma)
        return self._sample(Setting(angles, np.arange(self.cost.num_bits), point))

    def sample_through(self, reading: Reading | StepReading, angles: Floats) -> Sample:
        """Run the circuit, whose qubits stand for what `reading` says."""
        return self._sample(Setting(angles, np.arange(self.num_qubits), reading=reading))

    def _sample(self, setting: Setting) -> Sample:
        if os.getpid() != self._process:
            raise ValueError(
                "a search must not sample from another process, where its shots would escape the "
                "budget and its outcomes be lost: give it one worker, or threads"
            )
        with self._turn:  # or each of a search's threads could take the last iteration
            return self._sample_in_turn(setting)

    def _sample_in_turn(self, setting: Setting) -> Sample:
        self._stop_if_over()
        shots = self.draw(setting)
        setting, measured = shots.setting, unpack(shots.outcomes, self.num_qubits)
        bits = setting.read(measured, self.steps)
        weights = shots.counts if shots.mitigated is None else shots.mitigated
        scores = self.cost.score(bits)
        sample = Sample(setting, bits, shots.counts, weights / weights.sum(), scores, measured)
        self.leaders.add(bits, scores, shots.counts)
        self.done += 1
        self.on_sample(sample)
        # Also here, so that no search works out a point that will not be sampled.
        self._stop_if_over()
        return sample

    def _stop_if_over(self) -> None:
        if self.done >= self.iterations or self.clock.expired:
            raise _TrialOver
