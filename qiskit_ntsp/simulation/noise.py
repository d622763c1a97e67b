"""A device's errors, from its own figures.

A gate is followed by depolarising noise and by relaxation for its duration. The first is sized so
that both together give the gate's stated error, as in Aer's `NoiseModel.from_backend`.
One-qubit channels are Pauli transfer matrices, in the order I, X, Y, Z.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit.providers import BackendV2

_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12}


class DeviceNoise:
    """Without a backend, nothing takes time and nothing goes wrong."""

    def __init__(self, backend: BackendV2 | None) -> None:
        self._target = None if backend is None else backend.target
        self._properties = getattr(backend, "properties", lambda: None)()

    def _stated(self, name: str, qubits: tuple[int, ...], figure: str) -> float:
        if self._target is None or name not in self._target:
            return 0.0
        return getattr(self._target[name].get(qubits), figure, None) or 0.0

    def duration(self, name: str, qubits: tuple[int, ...]) -> float:
        return self._stated(name, qubits, "duration")

    def delay_duration(self, delay: Any) -> float:
        if self._target is None:
            return 0.0
        return float(delay.duration) * _SECONDS.get(delay.unit, self._target.dt or 0.0)

    def relaxation(self, qubit: int, seconds: float) -> NDArray[np.float64]:
        channel = np.eye(4)
        if seconds > 0 and self._target is not None and self._target.qubit_properties:
            stated = self._target.qubit_properties[qubit]
            t1 = getattr(stated, "t1", None) or math.inf
            t2 = min(getattr(stated, "t2", None) or math.inf, 2 * t1)
            channel[1, 1] = channel[2, 2] = math.exp(-seconds / t2)
            channel[3, 3] = math.exp(-seconds / t1)
            channel[3, 0] = 1 - channel[3, 3]
        return channel

    def depolarising(self, name: str, qubits: tuple[int, ...]) -> float:
        """The probability that the gate leaves its qubits fully mixed."""
        error, seconds = self._stated(name, qubits, "error"), self.duration(name, qubits)
        size = 2 ** len(qubits)
        overlap = math.prod(np.trace(self.relaxation(qubit, seconds)) for qubit in qubits)
        fidelity = (overlap / size + 1) / (size + 1)
        if error <= 1 - fidelity:
            return 0.0
        return min(1.0, size * (error - 1 + fidelity) / (size * fidelity - 1))

    def after_gate(self, name: str, qubit: int) -> NDArray[np.float64]:
        kept = 1 - self.depolarising(name, (qubit,))
        relaxation = self.relaxation(qubit, self.duration(name, (qubit,)))
        return relaxation @ np.diag([1, kept, kept, kept])

    def readout(self, qubit: int) -> tuple[float, float]:
        """`p(1|0)` and `p(0|1)`."""
        stated = self._properties.qubit_property(qubit) if self._properties else {}
        error = self._stated("measure", (qubit,), "error")
        if "prob_meas1_prep0" in stated and "prob_meas0_prep1" in stated:
            up, down = stated["prob_meas1_prep0"][0], stated["prob_meas0_prep1"][0]
            # A target that its user has edited outranks the snapshot.
            if math.isclose(stated.get("readout_error", [error])[0], error):
                return up, down
        return error, error
