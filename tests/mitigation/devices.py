"""Small circuits, and Aer with readout errors."""

from qiskit import QuantumCircuit, QuantumRegister
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error
from qiskit_aer.primitives import SamplerV2 as AerSampler

from qiskit_ntsp.circuits.ansatz import Ansatz


def noisy(up=0.03, down=0.05, cnot=0.0):
    model = NoiseModel()
    if cnot:
        model.add_all_qubit_quantum_error(depolarizing_error(cnot, 2), "cx")
    model.add_all_qubit_readout_error(ReadoutError([[1 - up, up], [down, 1 - down]]))
    return AerSampler(seed=1, options={"backend_options": {"noise_model": model}})


def ghz(width, *registers):
    circuit = QuantumCircuit(QuantumRegister(width, "q"), *registers)
    circuit.h(0)
    circuit.cx(0, range(1, width))
    return circuit if registers else circuit.measure_all(inplace=False)


def ansatz(width):
    return Ansatz().circuit(width).measure_all(inplace=False)
