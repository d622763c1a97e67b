"""Fig. 4: how close mitigation brings a device's counts to the ideal ones."""

import math
from collections.abc import Iterator
from functools import cache, partial
from itertools import product
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import hellinger_fidelity

from qiskit_ntsp.circuits.ansatz import Ansatz, apply_cnots
from qiskit_ntsp.circuits.decoupling import decouple
from qiskit_ntsp.circuits.placement import place
from qiskit_ntsp.experiments.plots import add_legend, draw_by_size, panels
from qiskit_ntsp.experiments.solving import device
from qiskit_ntsp.experiments.study import EAGLE, HERON, Row, Scale, Settings, Study, grouped
from qiskit_ntsp.mitigation import IHammerSampler, UnfoldingSampler
from qiskit_ntsp.simulation.sampler import DeviceModelSampler

_OPEN_QUBITS, _ANGLE = 8, math.pi / 3
_METHODS: dict[str, Any] = {
    "raw counts": lambda sampler: sampler,
    "iHAMMER, the paper's rule": partial(IHammerSampler, literal=True),
    "iHAMMER, our rule": IHammerSampler,
    "unfolding (ours)": UnfoldingSampler,
}


def _runs(scale: Scale) -> Iterator[Settings]:
    sizes, shots = ((10, 12), 1_000) if scale.quick else (range(25, 51, 5), 10_000)
    for backend, size, method, seed in product(
        (EAGLE, HERON), sizes, _METHODS, range(scale.count(10))
    ):
        yield {"backend": backend, "size": size, "method": method, "shots": shots, "seed": seed}


@cache
def _circuit(backend: str, size: int) -> QuantumCircuit:
    circuit = Ansatz().circuit(size)
    circuit.measure_all()
    return decouple(place(circuit, device(backend)), device(backend).target)


def ideal_distribution(size: int, opened: np.ndarray) -> dict[str, float]:
    chance, ideal = math.sin(_ANGLE / 2) ** 2, {}
    for bits in product((0, 1), repeat=len(opened)):
        signs = np.ones(size)
        signs[opened] -= 2 * np.array(bits)
        outcome = "".join("1" if sign < 0 else "0" for sign in apply_cnots(signs)[::-1])
        ideal[outcome] = chance ** sum(bits) * (1 - chance) ** (len(bits) - sum(bits))
    return ideal


def _measure(run: Settings) -> dict[str, Any]:
    size, angles = run["size"], np.zeros(run["size"])
    opened = np.random.default_rng([size, run["seed"]]).choice(size, _OPEN_QUBITS, replace=False)
    angles[opened] = _ANGLE
    sampler = _METHODS[run["method"]](DeviceModelSampler(device(run["backend"]), seed=run["seed"]))
    result = sampler.run([(_circuit(run["backend"], size), angles)], shots=run["shots"]).result()
    counts = result[0].data.meas.get_counts()
    return {"fidelity": hellinger_fidelity(counts, ideal_distribution(size, opened))}


def _plot(rows: list[Row]) -> Any:
    figure, (axes,) = panels(1, 2, "Fidelity to the ideal distribution")
    for panel, backend, family in zip(axes, (EAGLE, HERON), ("Eagle", "Heron"), strict=True):
        for (name, method), runs in grouped(rows, "backend", "method").items():
            if name == backend:
                draw_by_size(panel, runs, "fidelity", label=method)
        panel.set(
            title=f"{backend} ({family})",
            xlabel="qubits",
            ylabel="Hellinger fidelity",
            ylim=(0, 1.02),
        )
    add_legend(figure, axes[0])
    return figure


STUDY = Study(_runs, _measure, ("backend", "size", "method"), ("fidelity",), _plot)
