"""Turns a probability for each variable into angles and an assignment of qubits."""

import json
import os

import numpy as np

from qiskit_ntsp.circuits.ansatz import Ansatz, apply_cnots, undo_cnots
from qiskit_ntsp.optimizers.trial import Sample
from qiskit_ntsp.settlement.tables import Floats, Ints

K = dict(floor=1.0, jitter=0.5, scale=1.0, noisy=0.08, less=1.0, power=1.0, even=1.0, swap=0)
K.update(json.loads(os.environ.get("K", "{}")))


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
        doubt = np.maximum(
            np.minimum(belief, 1 - belief) * K["scale"], min(0.25, K["floor"] / size)
        )
        doubt = doubt * np.exp(K["jitter"] * rng.standard_normal(size))
        # A flip spreads up the chain, so the surest variables come first. The noisiest qubits get
        # the least sure.
        qubits = np.argsort(np.where(noise > K["noisy"], noise, 0), kind="stable")
        assignment = np.empty(size, dtype=np.int64)
        order = np.argsort(doubt)
        if K["swap"] and rng.random() < K["swap"]:
            for at in range(1, size - 2, 2):
                on = belief[order[at : at + 5]] > 0.5
                other = at + max(1, int(np.argmax(on != on[0])))
                order[[at + 1, other]] = order[[other, at + 1]]
        assignment[qubits] = order
        centre = (belief + 1e-6 * rng.standard_normal(size) > 0.5)[assignment].astype(np.uint8)
        opening = np.clip(doubt[assignment] - K["less"] * noise, 0, 0.5)
        if self._is_entangled:
            centre = undo_cnots(centre)
            opening[:-1] = np.minimum(opening[:-1], opening[1:])
            opening[0:-1:2] = np.minimum(opening[0:-1:2], opening[1::2])
            opening[0:-1:2] *= (2 * opening[0:-1:2]) ** K["even"] if K["even"] != 1 else 1
        turn = 2 * np.arcsin(np.sqrt(opening))
        angles = np.zeros((self._ansatz.reps, size))
        angles[-1] = np.where(centre, np.pi - turn, turn)
        return angles.ravel(), assignment

    def learn(self, sample: Sample) -> None:
        assignment = sample.setting.assignment
        ideal = np.cos(sample.setting.angles[-len(assignment) :])
        if self._is_entangled:
            ideal = apply_cnots(ideal)
        seen = 1 - 2 * np.einsum("i,ij->j", sample.probabilities, sample.bits)[assignment]
        self._agreement += ideal * seen
        self._evidence += ideal * ideal
