"""QAOA and the compact encoding, each beside its classical controls."""

import argparse
import contextlib
import io
import time
from itertools import product

import numpy as np
from ablation import SHAPES, Flipping, device, rho_cells, solved, to_optimum
from harness import row, table, timed
from qiskit_aer.primitives import SamplerV2

from qiskit_ntsp import NTSPOptimizer, Preset, generate_batch


class Unentangled:
    """A pass manager that drops CNOTs, and gives each qubit of a coupling the other's mean."""

    def run(self, circuit):
        bare, start = circuit.copy_empty_like(), list(circuit.parameters)
        for item in circuit.data:
            if item.name == "rzz":
                for qubit, other in (item.qubits, item.qubits[::-1]):
                    bare.rz(item.params[0] * start[circuit.find_bit(other).index].cos(), qubit)
            elif item.name != "cx":
                bare.append(item)
        return bare


def variant(name, base):
    """The options of a row: those of its table, changed."""
    changes = {
        "Noiseless": dict,
        "Three layers": lambda: {"reps": 3},
        "No two-qubit gates": lambda: {"pass_manager": Unentangled()},
        "Uniform outcomes": lambda: {"pass_manager": Unentangled(), "sampler": Flipping(0.5)},
        "Product ansatz": lambda: {"ansatz": "product"},
        "`fake_fez`": lambda: {"backend": device("fake_fez"), "shots": 2_000, "iterations": 100},
    }
    return base | changes[name]()


QAOA = {"ansatz": "qaoa", "shots": 2_000, "iterations": 100}
COMPACT = {"ansatz": "compact", "shots": 500, "iterations": 400}
SCARCE = {**QAOA, "shots": 20, "iterations": 20}
TRADES = {"preset": Preset(encoding="trades")}
CONTROLS = "No two-qubit gates", "Product ansatz", "Uniform outcomes"
# The transactions, the batches of each shape, the options and the rows.
TABLES = {
    "qaoa-20": (20, 2, QAOA, ("Noiseless", "`fake_fez`", *CONTROLS)),
    "qaoa-20-trades": (20, 1, QAOA | TRADES, ("Noiseless", *CONTROLS)),
    "qaoa-128": (128, 1, QAOA, ("Noiseless", "`fake_fez`", *CONTROLS)),
    "qaoa-128-scarce": (128, 3, SCARCE, ("Noiseless", "Three layers", *CONTROLS)),
    "compact-32": (32, 2, COMPACT, ("Noiseless", "`fake_fez`", *CONTROLS)),
    "compact-32-trades": (32, 1, COMPACT | TRADES, ("Noiseless", *CONTROLS)),
    "compact-128": (128, 1, COMPACT, ("Noiseless", "`fake_fez`", *CONTROLS)),
    "compact-128-trades": (128, 1, COMPACT | TRADES, ("Noiseless", *CONTROLS)),
}


def compare(name, size, count, base, variants):
    cases = list(map(solved, product([size], SHAPES, range(count))))
    heading = "Mean ρ", "Worst shape", "Worst batch", "At the optimum", "Median shots"
    table(f"{name}, {len(cases)} batches", *heading, "Seconds", "CPU seconds")
    for label in variants:
        wall, cpu = time.perf_counter(), time.process_time()
        rho, shots = np.transpose([to_optimum(case, variant(label, base)) for case in cases])
        spent = time.perf_counter() - wall, time.process_time() - cpu
        row(
            label, *rho_cells(rho, SHAPES), f"{np.median(shots):,.0f}", *map("{:.0f}".format, spent)
        )


def whole_runs():
    """The default budget to its end, which the other tables cut short at the optimum."""
    heading = "Qubits", "Depth", "Two-qubit gates", "Seconds", "CPU seconds"
    table("Ansatz", "Transactions", "Where", *heading)
    for ansatz, size, where, options in [
        ("qaoa", 20, "Aer", {}),
        ("qaoa", 20, "Aer, a qubit for each trade", TRADES),
        ("qaoa", 20, "`fake_fez`", {"backend": "fake_fez"}),
        ("qaoa", 20, "`fake_brisbane`", {"backend": "fake_brisbane"}),
        ("compact", 32, "Aer", {}),
        ("compact", 32, "`fake_fez`", {"backend": "fake_fez"}),
        ("compact", 128, "Aer", {}),
    ]:
        sampler = None if "backend" in options else SamplerV2(seed=1)
        optimizer = NTSPOptimizer(sampler, ansatz=ansatz, polish=False, seed=1, **options)
        cpu = time.process_time()
        with contextlib.redirect_stderr(io.StringIO()):
            wall, result = timed(optimizer.solve, generate_batch(size, seed=20_000, shape="paper"))
        spent = map("{:.0f}".format, (wall, time.process_time() - cpu))
        row(f"`{ansatz}`", size, where, *result.settlement.details["circuit"].values(), *spent)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    names = [*TABLES, "whole-runs"]
    parser.add_argument("--tables", nargs="+", choices=names, default=names)
    for name in parser.parse_args().tables:
        compare(name, *TABLES[name]) if name in TABLES else whole_runs()
