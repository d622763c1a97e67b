"""From the bits and angles of a search to a circuit's qubits and parameters, and back.

The paper's circuits have a qubit for each bit. To a search, the other two look like the product
ansatz: QAOA takes its angles as a warm start, and the compact circuit shares qubits among its bits.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from qiskit_ntsp._arrays import Floats
from qiskit_ntsp._bits import Bytes, distinct, pack, unpack
from qiskit_ntsp._clock import Clock
from qiskit_ntsp.circuits.ansatz import Ansatz
from qiskit_ntsp.circuits.compact import CompactCircuit
from qiskit_ntsp.circuits.qaoa import QaoaCircuit, linear_ramp
from qiskit_ntsp.cost.scores import Scores
from qiskit_ntsp.cost.stand_in import StandIn, fit_stand_in
from qiskit_ntsp.optimizers.options import Form, Options
from qiskit_ntsp.optimizers.presets import mapping_sigma
from qiskit_ntsp.optimizers.sampling import Sampling
from qiskit_ntsp.search.shots import Setting, Shots
from qiskit_ntsp.search.tuned import TunedSearch

Scorer = Callable[[Setting, Bytes], Scores]

_GAMMA, _BETA = 2.0, 0.8  # the ends of the ramp
_WARM_CENTRES, _COLD_CENTRES = 4, 16


class Wiring:
    """A qubit for each of the `width` bits. `ansatz`, `sigma` and the rest are a `Trial`'s."""

    def __init__(self, options: Options, width: int) -> None:
        self.width, self._options = width, options
        self.ansatz = options.ansatz if isinstance(options.ansatz, Ansatz) else None

    @cached_property
    def num_parameters(self) -> int:
        return self._options.logical_circuit(self.width).num_parameters

    @property
    def sigma(self) -> float | None:
        return mapping_sigma(self._options.preset, self.width)

    def form(self, sampling: Sampling) -> Form:
        return self.width

    def draw(self, setting: Setting, sampling: Sampling, clock: Clock, seed: list[int]) -> Shots:
        return Shots(setting, *sampling.draw(self.width, setting.angles, clock))


class CompactWiring(Wiring):
    def __init__(self, options: Options, width: int, reps: int) -> None:
        super().__init__(options, width)
        self._form = CompactCircuit.holding(width, options.compact_qubits(width), reps)
        self.num_parameters = reps * width

    def form(self, sampling: Sampling) -> CompactCircuit:
        return self._form

    def draw(self, setting: Setting, sampling: Sampling, clock: Clock, seed: list[int]) -> Shots:
        form = self._form
        angles = form.angles(setting.angles.reshape(form.reps, self.width))
        outcomes, counts, mitigated = sampling.draw(form, angles, clock)
        shots = unpack(outcomes, form.num_qubits).repeat(
            counts if mitigated is None else mitigated, axis=0
        )
        bits = form.joined(shots, np.random.default_rng(seed))[:, : self.width]
        return Shots(setting, *distinct(pack(bits)))


class QaoaWiring(Wiring):
    """The tuned search sets the start, and the layers follow a ramp.

    Any other search sets each layer's γ and β, and the start is a fair coin for each bit.
    """

    def __init__(self, options: Options, width: int, reps: int, score: Scorer) -> None:
        super().__init__(options, width)
        self._wished, self._score = QaoaCircuit(width, reps), score
        self._is_warm = isinstance(options.preset.search, TunedSearch)
        self._cold: StandIn | None = None
        self.ansatz = Ansatz("qaoa")
        self.num_parameters = width if self._is_warm else 2 * reps

    @property
    def sigma(self) -> None:
        return None  # the mapping is for angles that decide bits

    def form(self, sampling: Sampling) -> QaoaCircuit:
        """With the longest couplings that the device can afford."""
        forms = [replace(self._wished, reach=it) for it in range(self._wished.reach, 0, -1)]
        return next(filter(sampling.is_affordable, forms), forms[-1])

    def draw(self, setting: Setting, sampling: Sampling, clock: Clock, seed: list[int]) -> Shots:
        form = self.form(sampling)
        start, stand_in, schedule = self._plan(setting, np.random.default_rng(seed))
        seats = form.seating(stand_in.couplings)
        couplings = stand_in.couplings[np.ix_(seats, seats)]
        angles = form.angles(start[seats], stand_in.slopes[seats], couplings, schedule)
        outcomes, counts, mitigated = sampling.draw(form, angles, clock)
        bits = unpack(outcomes, self.width)[:, np.argsort(seats)]
        return Shots(setting, pack(bits), counts, mitigated)

    def _plan(self, setting: Setting, rng: np.random.Generator) -> tuple[Floats, StandIn, Floats]:
        def score(bits: Bytes) -> Scores:
            return self._score(setting, bits)

        if self._is_warm:
            stand_in = fit_stand_in(score, np.sin(setting.angles / 2) ** 2, _WARM_CENTRES, rng)
            return setting.angles, stand_in, linear_ramp(self._wished.reps, _GAMMA, _BETA)
        if self._cold is None:
            # Not from `rng`, since a resumed run must search the same landscape.
            fixed = np.random.default_rng(0)
            self._cold = fit_stand_in(score, np.full(self.width, 0.5), _COLD_CENTRES, fixed)
        return np.full(self.width, math.pi / 2), self._cold, setting.angles.reshape(-1, 2)


def wiring_for(options: Options, width: int, score: Scorer) -> Wiring:
    ansatz = options.ansatz
    if isinstance(ansatz, Ansatz) and ansatz.kind == "qaoa":
        return QaoaWiring(options, width, ansatz.reps, score)
    if isinstance(ansatz, Ansatz) and ansatz.kind == "compact":
        return CompactWiring(options, width, ansatz.reps)
    return Wiring(options, width)
