"""Seats changes on the qubits, and turns a probability for each into angles."""

import numpy as np

from qiskit_ntsp._arrays import Floats, Ints
from qiskit_ntsp.circuits.ansatz import Ansatz
from qiskit_ntsp.encoding.reading import chosen
from qiskit_ntsp.search.trial import Sample

_MOST_STRAYS = 1.5  # changes that noise alone may choose in a shot
_NOTICEABLE = 0.02


class Seats:
    """A *seat* is the qubits that stand for one change.

    In the entangled ansatz, turning an odd qubit flips the next one too. The two share a seat, and
    both must read 1, so no single bit flip chooses a change. Each seat's noise is learnt from the
    shots, and the noisiest stay empty.
    """

    def __init__(self, ansatz: Ansatz, num_qubits: int) -> None:
        self._shape = ansatz.reps, num_qubits
        self._is_learning = ansatz.kind != "qaoa"  # whose layers shift the odds on purpose
        first = second = np.arange(num_qubits)
        if ansatz.kind == "entangled" and num_qubits > 1:
            first = np.arange(1, num_qubits, 2)
            second = np.minimum(first + 1, num_qubits - 1)
        self._qubits = np.column_stack([first, second])
        self._surplus, self._shots = np.zeros(len(first)), 0

    @property
    def _noise(self) -> Floats:
        """How much more often than asked each seat is chosen."""
        return self._surplus / max(1, self._shots)

    def usable(self) -> Ints:
        """The quietest first."""
        noise = np.abs(self._noise)
        order = np.argsort(np.where(noise > _NOTICEABLE, noise, 0), kind="stable")
        return order[: max(1, np.count_nonzero(np.cumsum(noise[order]) <= _MOST_STRAYS))]

    def aim(self, seats: Ints, probabilities: Floats) -> tuple[Floats, Ints]:
        """The angles, and the qubits of each of these seats."""
        asked = np.clip(probabilities - self._noise[seats].clip(0), 0, 1)
        angles = np.zeros(self._shape)
        angles[-1, self._qubits[seats, 0]] = 2 * np.arcsin(np.sqrt(asked))
        return angles.ravel(), self._qubits[seats]

    def learn(self, sample: Sample) -> None:
        if not self._is_learning:
            return
        turns = sample.setting.angles.reshape(self._shape)[-1, self._qubits[:, 0]]
        seen = np.einsum("i,ij->j", sample.probabilities, chosen(sample.measured, self._qubits))
        shots = int(sample.counts.sum())
        self._surplus += shots * (seen - np.sin(turns / 2) ** 2)
        self._shots += shots
