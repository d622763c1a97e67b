"""Turns a probability for each variable into angles and an assignment of qubits."""

import numpy as np

from qiskit_ntsp._arrays import Floats, Ints
from qiskit_ntsp.circuits.ansatz import Ansatz, apply_cnots, undo_cnots
from qiskit_ntsp.search.trial import Sample

_FEWEST_FLIPS = 1.0  # in a shot, however sure the belief is
_JITTER = 0.5
_NOISY = 0.08


class Steering:
    """Learns each qubit's flip rate from the shots, and so needs nothing of the device."""

    def __init__(self, ansatz: Ansatz, num_qubits: int) -> None:
        self._ansatz = ansatz
        self._is_entangled = ansatz.kind == "entangled"
        self._agreement = np.full(num_qubits, 1e-2)
        self._evidence = np.full(num_qubits, 1e-2)

    @property
    def flip_rates(self) -> Floats:
        return np.clip((1 - self._agreement / self._evidence) / 2, 0, 0.5)

    def aim(self, belief: Floats, rng: np.random.Generator) -> tuple[Floats, Ints]:
        size, noise = len(belief), self.flip_rates
        doubt = np.maximum(np.minimum(belief, 1 - belief), min(0.25, _FEWEST_FLIPS / size))
        doubt = doubt * np.exp(_JITTER * rng.standard_normal(size))
        # A flip spreads up the chain, so the surest variables come first. The noisiest qubits get
        # the least sure.
        qubits = np.argsort(np.where(noise > _NOISY, noise, 0), kind="stable")
        assignment = np.empty(size, dtype=np.int64)
        assignment[qubits] = np.argsort(doubt)
        centre = (belief + 1e-6 * rng.standard_normal(size) > 0.5)[assignment].astype(np.uint8)
        opening = np.clip(doubt[assignment] - noise, 0, 0.5)
        if self._is_entangled:
            centre = undo_cnots(centre)
            opening[:-1] = np.minimum(opening[:-1], opening[1:])
            opening[0:-1:2] = np.minimum(opening[0:-1:2], opening[1::2])
        turn = 2 * np.arcsin(np.sqrt(opening))
        angles = np.zeros((self._ansatz.reps, size))
        angles[-1] = np.where(centre, np.pi - turn, turn)
        return angles.ravel(), assignment

    def learn(self, sample: Sample) -> None:
        if self._ansatz.kind == "qaoa":  # whose layers shift the odds on purpose
            return
        assignment = sample.setting.assignment
        ideal = np.cos(sample.setting.angles[-len(assignment) :])
        if self._is_entangled:
            ideal = apply_cnots(ideal)
        seen = 1 - 2 * np.einsum("i,ij->j", sample.probabilities, sample.bits)[assignment]
        self._agreement += ideal * seen
        self._evidence += ideal * ideal
