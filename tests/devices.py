"""Fake backends, loaded once."""

from functools import cache

from qiskit_ntsp import Ansatz
from qiskit_ntsp.devices.backends import as_backend

device = cache(as_backend)


def measured_ansatz(width, kind="entangled", reps=1):
    circuit = Ansatz(kind, reps).circuit(width)
    circuit.measure_all()
    return circuit


def two_qubit_gates(circuit):
    return [
        (item.name, tuple(circuit.find_bit(qubit).index for qubit in item.qubits))
        for item in circuit.data
        if len(item.qubits) == 2 and item.name != "barrier"
    ]
