"""`DeviceModelSampler` beside Aer with the same backend's noise: agreement and speed."""

import numpy as np
from harness import median_seconds, row, table, timed
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError

from qiskit_ntsp import Ansatz, DeviceModelSampler
from qiskit_ntsp.circuits.decoupling import decouple
from qiskit_ntsp.circuits.placement import place
from qiskit_ntsp.devices.backends import as_backend

SHOTS, WIDTHS = 100_000, (6, 8, 10)


def placed(backend, width):
    circuit = Ansatz().circuit(width)
    circuit.measure_all()
    return place(circuit, backend)


def distance(one, other):
    return sum(abs(one.get(key, 0) - other.get(key, 0)) for key in {*one, *other}) / (2 * SHOTS)


def with_asymmetric_readout(backend):
    """Aer's own model gives a fake backend's qubit the mean of its two readout rates."""
    noise = NoiseModel.from_backend(backend, readout_error=False)
    for qubit in range(backend.num_qubits):
        stated = backend.properties().qubit_property(qubit)
        up, down = stated["prob_meas1_prep0"][0], stated["prob_meas0_prep1"][0]
        noise.add_readout_error(ReadoutError([[1 - up, up], [down, 1 - down]]), [qubit])
    return noise


def agreement(backend, noise):
    """The worst of three settings of the angles, each with and without decoupling."""
    circuits, model = [], DeviceModelSampler(backend, seed=1)
    for width in WIDTHS:
        rng, plain = np.random.default_rng(width), placed(backend, width)
        settings = np.zeros(width), np.full(width, np.pi), rng.uniform(0, np.pi, width)
        for circuit in (plain, decouple(plain, backend.target)):
            circuits += [circuit.assign_parameters(angles) for angles in settings]
    ours, again = (
        [r.data.meas.get_counts() for r in model.run(circuits, shots=SHOTS).result()]
        for _ in range(2)
    )
    worst = []
    for reference in (noise, with_asymmetric_readout(backend)):
        aer = AerSimulator(method="density_matrix", noise_model=reference)
        theirs = aer.run(circuits, shots=SHOTS, seed_simulator=1).result().get_counts()
        beyond = np.subtract([*map(distance, ours, theirs)], [*map(distance, ours, again)])
        worst.append(beyond.reshape(len(WIDTHS), -1).max(axis=1))
    for width, *distances in zip(WIDTHS, *worst, strict=True):
        row(backend.name, width, *(f"{value:.3f}" for value in distances))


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
        for n in (10, 310)
    )
    theirs = (many - few) / 300
    row(backend.name, f"{ours * 1e6:.2f}", f"{theirs * 1e6:,.0f}", f"{theirs / ours:,.0f}")


if __name__ == "__main__":
    backends = [as_backend(name) for name in ("fake_brisbane", "fake_fez")]
    devices = [(backend, NoiseModel.from_backend(backend)) for backend in backends]
    table("Backend", "Qubits", "From Aer", "From Aer with both readout rates")
    for device in devices:
        agreement(*device)
    table("Backend, 40 qubits", "Model, µs a shot", "Aer, µs a shot", "Ratio")
    for device in devices:
        speed(*device)
