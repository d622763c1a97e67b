"""Fidelity, speed and memory of the mitigation methods, beside raw counts and M3.

    python benchmarks/mitigation.py [COUNTS_FOLDER] [--runs 5]

Needs `mthree`. Each JSON file of the folder has `counts`, `ideal` and, if known, `readout`.
"""

import argparse
import json
import sys
from collections import Counter
from itertools import product
from pathlib import Path

import numpy as np
from harness import median_seconds, row, run_measured, table
from qiskit import QuantumCircuit
from qiskit.circuit.library import efficient_su2
from qiskit.primitives import StatevectorSampler
from qiskit.quantum_info import hellinger_fidelity

from qiskit_ntsp import DeviceModelSampler
from qiskit_ntsp.circuits.ansatz import Ansatz
from qiskit_ntsp.devices.backends import as_backend
from qiskit_ntsp.mitigation import IHammerSampler, UnfoldingSampler, hammer, ihammer, unfold
from qiskit_ntsp.mitigation.histogram import bitstrings

SHOTS = 10_000
METHODS = ("raw", "M3", "HAMMER", "iHAMMER", "literal", "unfold", "uncalibrated")
# For M3 and iHAMMER, which cannot run without a calibration.
ASSUMED_RATE = 0.015


def m3(counts, rates):
    import mthree

    mitigator = mthree.M3Mitigation()
    matrices = [np.float32([[1 - up, down], [up, 1 - down]]) for up, down in rates]
    mitigator.cals_from_matrices(matrices)
    return mitigator.apply_correction(counts, range(len(rates))).nearest_probability_distribution()


def fidelities(counts, ideal, rates, error_rate, *, is_calibrated=True):
    results = (
        counts,
        m3(counts, rates),
        hammer(counts),
        ihammer(counts, error_rate),
        ihammer(counts, error_rate, literal=True),
        unfold(counts, rates if is_calibrated else None),
        unfold(counts),
    )
    return [hellinger_fidelity(dict(result), ideal) for result in results]


def figures(values):
    return [f"{value:.3f}" for value in values]


def sparse_state(width, rng):
    """The paper's Fig. 4: eight angles at π/3. Returns them, the outcomes and their odds."""
    active = rng.choice(width, 8, replace=False)
    bits = np.zeros((256, width), dtype=np.uint8)
    bits[:, active] = list(product((0, 1), repeat=8))
    odds = np.where(bits[:, active], 0.25, 0.75).prod(axis=1)
    bits[:, 1::2] ^= bits[:, 0:-1:2]
    bits[:, 2::2] ^= bits[:, 1:-1:2]
    return np.isin(np.arange(width), active) * np.pi / 3, bits, odds


def synthetic_run(width, level, seed):
    """Counts, the ideal, and the calibration that two more runs of equal shots give."""
    rng = np.random.default_rng([width, round(1000 * level), seed])
    _, outcomes, odds = sparse_state(width, rng)
    rates = level * rng.uniform(0.5, 1.5, (width, 2))
    bits = outcomes[rng.choice(256, SHOTS, p=odds)]
    bits ^= rng.random(bits.shape) < np.where(bits, rates[:, 1], rates[:, 0])
    errors = rng.random((SHOTS, width, 2)) < rates
    ideal = dict(zip(bitstrings(outcomes), odds, strict=True))
    return Counter(bitstrings(bits)), ideal, errors.mean(axis=0), errors[..., 0].any(axis=1).mean()


def sparse_states(runs):
    table("Bits", "Flips", *METHODS, "least iHAMMER − HAMMER")
    for width, level in product((25, 30, 40, 50), (0.01, 0.02, 0.03)):
        scores = np.array([fidelities(*synthetic_run(width, level, seed)) for seed in range(runs)])
        margin = (scores[:, 3] - scores[:, 2]).min()
        row(width, f"{level:.0%}", *figures(scores.mean(axis=0)), f"{margin:+.3f}")


def simulated_devices(runs):
    table("Simulated device", "Qubits", "raw", "HAMMER", "IHammerSampler", "UnfoldingSampler")
    for name, width in (("fake_brisbane", 30), ("fake_brisbane", 50), ("fake_fez", 100)):
        circuit = Ansatz().circuit(width).measure_all(inplace=False)
        inner = DeviceModelSampler(as_backend(name), seed=1)
        samplers, scores = (inner, IHammerSampler(inner), UnfoldingSampler(inner)), []
        for seed in range(runs):
            angles, outcomes, odds = sparse_state(width, np.random.default_rng(seed))
            ideal = dict(zip(bitstrings(outcomes), odds, strict=True))
            jobs = [sampler.run([(circuit, angles)], shots=SHOTS) for sampler in samplers]
            raw, *mitigated = (job.result()[0].data.meas.get_counts() for job in jobs)
            scores.append([hellinger_fidelity(x, ideal) for x in (raw, hammer(raw), *mitigated)])
        row(name, width, *figures(np.mean(scores, axis=0)))


def hardware(folder):
    table("Counts", *METHODS)
    by_device = {}
    for path in sorted(folder.glob("*.json")):
        record = json.loads(path.read_text())
        counts, readout = record["counts"], record.get("readout")
        rates = np.array(readout or [(ASSUMED_RATE, ASSUMED_RATE)] * len(next(iter(counts))))
        error_rate = 1 - np.prod(1 - rates.mean(axis=1))
        scores = fidelities(counts, record["ideal"], rates, error_rate, is_calibrated=bool(readout))
        by_device.setdefault(path.stem.split("_")[0], []).append(scores)
        row(path.stem, *figures(scores))
    for device, scores in by_device.items():
        if len(scores) > 1:
            row(f"mean of {len(scores)} on {device}", *figures(np.mean(scores, axis=0)))


def noiseless():
    uniform = QuantumCircuit(10)
    uniform.h(range(10))
    rng = np.random.default_rng(1)
    table("Noiseless, fidelity to raw", "IHammerSampler", "UnfoldingSampler", "uncalibrated")
    for name, circuit in (
        ("ansatz, 12 qubits", Ansatz().circuit(12)),
        ("random circuit, 10 qubits", efficient_su2(10)),
        ("uniform, 10 qubits", uniform),
    ):
        pub = (circuit.measure_all(inplace=False), rng.uniform(0, np.pi, circuit.num_parameters))
        scores = []
        for wrapper in (IHammerSampler, UnfoldingSampler):
            result = wrapper(StatevectorSampler(seed=1)).run([pub], shots=SHOTS).result()[0]
            raw = result.metadata["mitigation"]["raw"].meas.get_counts()
            scores.append(hellinger_fidelity(result.data.meas.get_counts(), raw))
        row(name, *figures([*scores, hellinger_fidelity(unfold(raw), raw)]))


def speed_row(level):
    counts, _, rates, error_rate = synthetic_run(50, level, 0)
    peer = median_seconds(lambda: m3(counts, rates), repeats=3)
    ours = map(median_seconds, (lambda: ihammer(counts, error_rate), lambda: unfold(counts, rates)))
    cells = [f"{1000 * seconds:.0f} ms ({peer / seconds:.0f}×)" for seconds in ours]
    row(f"{level:.0%}", len(counts), f"{1000 * peer:.0f} ms", *cells)


def speed():
    table("Flips at 50 bits", "Distinct", "M3", "ihammer", "unfold")
    for level in (0.01, 0.02, 0.03):
        speed_row(level)


def memory():
    table("100,000 distinct outcomes", "Whole process", "Peak memory")
    for method in ("ihammer", "unfold"):
        seconds, megabytes = run_measured([sys.executable, __file__, "--large", method])
        row(method, f"{seconds:.0f} s", f"{megabytes:.0f} MB")


def large(method):
    rng = np.random.default_rng(1)
    _, outcomes, odds = sparse_state(50, rng)
    counts = Counter()
    while len(counts) < 100_000:
        bits = outcomes[rng.choice(256, 1000, p=odds)]
        counts.update(bitstrings(bits ^ (rng.random(bits.shape) < 0.03)))
    return ihammer(counts, 1 - 0.97**50) if method == "ihammer" else unfold(counts)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--large", choices=("ihammer", "unfold"), help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.large:
        large(arguments.large)
        return
    # First, since a child's peak memory starts from its parent's, which M3 raises.
    memory()
    sparse_states(arguments.runs)
    simulated_devices(arguments.runs)
    if arguments.folder:
        hardware(arguments.folder)
    noiseless()
    speed()


if __name__ == "__main__":
    main()
