"""Circuits whose errors come mostly from gates, and Aer with such errors."""

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import efficient_su2, quantum_volume
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Statevector
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error
from qiskit_aer.primitives import SamplerV2


def qaoa(width, rng):
    """MaxCut on a ring with two chords, with two or three layers of a linear ramp."""
    edges = [(qubit, (qubit + 1) % width) for qubit in range(width)]
    edges += [rng.choice(width, 2, replace=False).tolist() for _ in range(2)]
    circuit, layers, ramp = QuantumCircuit(width), rng.integers(2, 4), rng.uniform(0.4, 0.8)
    circuit.h(range(width))
    for layer in range(layers):
        for edge in edges:
            circuit.rzz(1.5 * ramp * (layer + 1) / layers, *edge)
        circuit.rx(-1.5 * ramp * (1 - layer / layers), range(width))
    return circuit


def w_state(width, rng):
    circuit = QuantumCircuit(width)
    circuit.x(0)
    for qubit in range(width - 1):
        circuit.cry(2 * np.arccos((width - qubit) ** -0.5), qubit, qubit + 1)
        circuit.cx(qubit + 1, qubit)
    return circuit


def ghz(width, rng):
    circuit = QuantumCircuit(width)
    circuit.h(0)
    circuit.cx(range(width - 1), range(1, width))
    return circuit


def random_angles(width, rng):
    circuit = efficient_su2(width, reps=int(rng.integers(2, 7)))
    return circuit.assign_parameters(rng.uniform(0, 2 * np.pi, circuit.num_parameters))


def random_gates(width, rng):
    return random_circuit(width, 8, max_operands=2, seed=int(rng.integers(2**31)))


def volume(width, rng):
    return quantum_volume(width, 4, seed=int(rng.integers(2**31)))


def prepared(kind, width, seed):
    """The circuit in CNOTs and one-qubit gates, measured, and its ideal distribution."""
    circuit = kind(width, np.random.default_rng(seed))
    circuit = transpile(circuit, basis_gates=["cx", "rz", "sx", "x"], optimization_level=1)
    return circuit.measure_all(inplace=False), Statevector(circuit).probabilities_dict(decimals=12)


def noisy_aer(cnot_error, readout, seed, method="automatic"):
    model = NoiseModel()
    if cnot_error:
        model.add_all_qubit_quantum_error(depolarizing_error(cnot_error, 2), "cx")
    up, down = readout
    if up or down:
        model.add_all_qubit_readout_error(ReadoutError([[1 - up, up], [down, 1 - down]]))
    return SamplerV2(
        seed=seed, options={"backend_options": {"noise_model": model, "method": method}}
    )
