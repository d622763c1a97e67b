"""Fidelity of the mitigation methods, beside raw counts and M3.

    python benchmarks/mitigation.py [COUNTS_FOLDER ...] [--runs 5]

Needs `mthree`. Each JSON file of a folder has `counts`, `ideal` and, if known, `readout`.
A cell is a mean, followed by the worst loss of a single run to its raw counts, if there is one.
"""

import argparse
import json
import re
import warnings
from itertools import product
from pathlib import Path

import deep_circuits
import numpy as np
from harness import row, table
from qiskit.quantum_info import hellinger_fidelity
from sparse_states import SHOTS, sparse_state, synthetic_run

from qiskit_ntsp import DeviceModelSampler
from qiskit_ntsp.circuits.ansatz import Ansatz
from qiskit_ntsp.devices.backends import as_backend
from qiskit_ntsp.mitigation import (
    IHammerSampler,
    MitigationWarning,
    UnfoldingSampler,
    hammer,
    ihammer,
    unfold,
)
from qiskit_ntsp.mitigation.histogram import bitstrings

METHODS = ("raw", "M3", "HAMMER", "iHAMMER", "literal", "unfold", "with rates", "few", "sampler")
# For M3 and iHAMMER, which cannot run without a calibration.
ASSUMED_RATE = 0.015
READOUT = (0.01, 0.03)
DEEP_CIRCUITS = (
    ("QAOA", deep_circuits.qaoa, 7),
    ("random angles", deep_circuits.random_angles, 7),
    ("random gates", deep_circuits.random_gates, 7),
    ("quantum volume", deep_circuits.volume, 7),
    ("W", deep_circuits.w_state, 7),
    ("W", deep_circuits.w_state, 15),
)


def m3(counts, rates):
    import mthree

    mitigator = mthree.M3Mitigation()
    matrices = [np.float32([[1 - up, down], [up, 1 - down]]) for up, down in rates]
    mitigator.cals_from_matrices(matrices)
    return mitigator.apply_correction(counts, range(len(rates))).nearest_probability_distribution()


def fidelities(results, ideal):
    return {name: hellinger_fidelity(dict(result), ideal) for name, result in results.items()}


def without_rates(counts):
    few = unfold(counts, few_outcomes=True)
    return {"raw": counts, "HAMMER": hammer(counts), "unfold": unfold(counts), "few": few}


def all_functions(counts, rates, error_rate=None):
    is_known = rates is not None
    rates = np.array(rates if is_known else [(ASSUMED_RATE,) * 2] * len(next(iter(counts))))
    error_rate = 1 - np.prod(1 - rates.mean(axis=1)) if error_rate is None else error_rate
    return without_rates(counts) | {
        "M3": m3(counts, rates),
        "iHAMMER": ihammer(counts, error_rate),
        "literal": ihammer(counts, error_rate, literal=True),
        **({"with rates": unfold(counts, rates)} if is_known else {}),
    }


def wrapped(wrapper, pub, shots):
    """The raw counts and the mitigated ones."""
    result = wrapper.run([pub], shots=shots).result()[0]
    return result.metadata["mitigation"]["raw"].meas.get_counts(), result.data.meas.get_counts()


def report(name, runs):
    def cell(method):
        if any(method not in run for run in runs):
            return ""
        worst = min(run[method] - run["raw"] for run in runs)
        loss = f" (−{-worst:.3f})" if worst < -0.0005 else ""
        return f"{np.mean([run[method] for run in runs]):.3f}{loss}".replace("0.", ".")

    row(name, len(runs), *map(cell, METHODS))


def hardware(folder):
    """A row for each device and kind of circuit, and one for each device with several kinds."""
    devices = {}
    for path in sorted(folder.glob("*.json")):
        record = json.loads(path.read_text())
        scores = fidelities(all_functions(record["counts"], record.get("readout")), record["ideal"])
        device, kind = re.match(r"([^_]*)_?([A-Za-z]*)", path.stem).groups()
        devices.setdefault(device, {}).setdefault(kind, []).append(scores)
    everything = []
    for device, kinds in devices.items():
        for kind, runs in kinds.items():
            report(f"{device} {kind}", runs)
        runs = [run for runs in kinds.values() for run in runs]
        everything += runs
        if len(kinds) > 1:
            report(f"**{device}, all**", runs)
    report(f"**{folder.name}, all**", everything)


def sparse_states(runs):
    for level in (0.01, 0.02, 0.03):
        scores = []
        for width, seed in product((25, 30, 40, 50), range(runs)):
            counts, ideal, rates, error_rate = synthetic_run(width, level, seed)
            scores.append(fidelities(all_functions(counts, rates, error_rate), ideal))
        report(f"Fig. 4, flips of {level:.0%}", scores)


def simulated_devices(runs):
    for name, width in (("fake_brisbane", 30), ("fake_brisbane", 50), ("fake_fez", 100)):
        circuit = Ansatz().circuit(width).measure_all(inplace=False)
        inner, scores = DeviceModelSampler(as_backend(name), seed=1), []
        for seed in range(runs):
            angles, outcomes, odds = sparse_state(width, np.random.default_rng(seed))
            raw, unfolded = wrapped(UnfoldingSampler(inner), (circuit, angles), SHOTS)
            hammered = wrapped(IHammerSampler(inner), (circuit, angles), SHOTS)[1]
            results = without_rates(raw) | {"iHAMMER": hammered, "sampler": unfolded}
            scores.append(fidelities(results, dict(zip(bitstrings(outcomes), odds, strict=True))))
        report(f"Fig. 4, simulated {name}, {width} qubits", scores)


def on_aer(kind, width, seed, *, is_noisy):
    circuit, ideal = deep_circuits.prepared(kind, width, 100 + seed)
    noise = (0.03, READOUT) if is_noisy else (0, (0, 0))
    method = "automatic" if width < 12 else "matrix_product_state"
    inner = deep_circuits.noisy_aer(*noise, seed, method)
    raw, unfolded = wrapped(UnfoldingSampler(inner), circuit, 4000)
    results = all_functions(raw, [READOUT] * width) if is_noisy else without_rates(raw)
    return fidelities(results | {"sampler": unfolded}, ideal)


def simulated_gate_errors(runs):
    for name, kind, width in DEEP_CIRCUITS:
        scores = [on_aer(kind, width, seed, is_noisy=True) for seed in range(runs)]
        report(f"Aer, {name}, {width} qubits", scores)
    cases = product(DEEP_CIRCUITS, range(runs))
    scores = [on_aer(kind, width, seed, is_noisy=False) for (_, kind, width), seed in cases]
    report("Aer, all of these with no noise", scores)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path)
    parser.add_argument("--runs", type=int, default=5)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", MitigationWarning)
    table("Counts", "Runs", *METHODS)
    for folder in arguments.folders:
        hardware(folder)
    simulated_gate_errors(arguments.runs)
    simulated_devices(arguments.runs)
    sparse_states(arguments.runs)


if __name__ == "__main__":
    main()
