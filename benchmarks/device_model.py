"""`DeviceModelSampler` beside Aer with the same backend's noise: agreement and speed."""

import numpy as np
from harness import median_seconds, row, table, timed
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel

from qiskit_ntsp import Ansatz, DeviceModelSampler
from qiskit_ntsp.circuits.backends import as_backend
from qiskit_ntsp.circuits.placement import decouple, place

SHOTS = 200_000


def placed(backend, width):
    circuit = Ansatz().circuit(width)
    circuit.measure_all()
    return place(circuit, backend)


def distance(one, other):
    return sum(abs(one.get(key, 0) - other.get(key, 0)) for key in {*one, *other}) / (2 * SHOTS)


def agreement(backend, noise):
    aer, model = (
        AerSimulator(method="density_matrix", noise_model=noise),
        DeviceModelSampler(backend, seed=1),
    )
    cases = []
    for width in (6, 8, 10):
        rng, plain = np.random.default_rng(width), placed(backend, width)
        settings = np.zeros(width), np.full(width, np.pi), rng.uniform(0, np.pi, width)
        for kind, circuit in (("plain", plain), ("decoupled", decouple(plain, backend.target))):
            cases += [((width, kind), circuit.assign_parameters(angles)) for angles in settings]
    reference = aer.run([circuit for _, circuit in cases], shots=SHOTS, seed_simulator=1).result()
    worst = {}
    for index, (key, circuit) in enumerate(cases):
        one, other = (
            r.data.meas.get_counts() for r in model.run([circuit] * 2, shots=SHOTS).result()
        )
        beyond = distance(one, reference.get_counts(index)) - distance(one, other)
        worst[key] = max(worst.get(key, 0), beyond)
    for width in (6, 8, 10):
        row(backend.name, width, *(f"{worst[width, kind]:.4f}" for kind in ("plain", "decoupled")))


def speed(backend, noise):
    circuit, angles = placed(backend, 40), np.random.default_rng(1).uniform(0, np.pi, 40)
    model, aer = (
        DeviceModelSampler(backend),
        AerSimulator(method="matrix_product_state", noise_model=noise),
    )
    model.run([(circuit, angles)]).result()
    ours = median_seconds(lambda: model.run([(circuit, angles)], shots=10_000).result()) / 10_000
    # Aer's time to set up is taken out, in its favour.
    few, many = (
        timed(lambda n: aer.run(circuit.assign_parameters(angles), shots=n).result(), n)[0]
        for n in (10, 2_010)
    )
    theirs = (many - few) / 2_000
    row(backend.name, f"{ours * 1e6:.2f}", f"{theirs * 1e6:,.0f}", f"{theirs / ours:,.0f}")


if __name__ == "__main__":
    backends = [as_backend(name) for name in ("fake_brisbane", "fake_fez")]
    devices = [(backend, NoiseModel.from_backend(backend)) for backend in backends]
    table("Backend", "Qubits", "Distance beyond sampling error", "The same, decoupled")
    for device in devices:
        agreement(*device)
    table("Backend, 40 qubits", "Model, µs a shot", "Aer, µs a shot", "Ratio")
    for device in devices:
        speed(*device)
