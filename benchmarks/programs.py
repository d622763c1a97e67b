"""`ActivationPenaltyOptimizer` on public binary programs, beside `MinimumEigenOptimizer`."""

import argparse
import csv
from pathlib import Path

import numpy as np
from harness import row, table
from lp_files import read_binary_program
from qiskit.transpiler import generate_preset_pass_manager
from qiskit_aer.primitives import SamplerV2
from qiskit_algorithms import QAOA
from qiskit_algorithms.optimizers import COBYLA
from qiskit_optimization.algorithms import MinimumEigenOptimizer
from qiskit_optimization.converters import QuadraticProgramToQubo

from qiskit_ntsp import ActivationPenaltyOptimizer

WIDEST_STATE_VECTOR = 30  # 16 GB


def by_qaoa(problem):
    """One layer, with the same budget of shots."""
    passes = generate_preset_pass_manager(0, basis_gates=["rx", "rz", "rzz", "h"])
    sampler = SamplerV2(default_shots=2_000, seed=1)
    qaoa = QAOA(sampler, COBYLA(maxiter=100), initial_point=np.full(2, 0.5), transpiler=passes)
    result = MinimumEigenOptimizer(qaoa).solve(problem)
    return f"{result.fval:g}" if result.status.name == "SUCCESS" else "infeasible"


def gap(problem, optimum, **options):
    result = ActivationPenaltyOptimizer(polish=False, **options).solve(problem)
    return abs(result.fval / optimum - 1) if result.status.name == "SUCCESS" else np.inf


def main(folder, seeds):
    gaps = {"entangled": [], "product": []}
    table("Program", "Optimum", "Our qubits", *gaps, "Its qubits", "Its result")
    for line in csv.DictReader((folder / "optima.csv").read_text().splitlines()):
        problem, optimum = (
            read_binary_program(folder / f"{line['name']}.lp"),
            float(line["optimum"]),
        )
        cells = []
        for ansatz, found in gaps.items():
            found.append(
                np.array([gap(problem, optimum, ansatz=ansatz, seed=k) for k in range(seeds)])
            )
            misses = f", worst {found[-1].max():.1%} off" if found[-1].max() else ""
            cells.append(f"{(found[-1] == 0).sum()} of {seeds}{misses}")
        qubits = QuadraticProgramToQubo().convert(problem).get_num_vars()
        peer = by_qaoa(problem) if qubits <= WIDEST_STATE_VECTOR else "does not fit"
        row(line["name"], f"{optimum:g}", problem.get_num_vars(), *cells, qubits, peer)
    table("Ansatz", "Optima, for each seed", "Seeds with all within 1 %")
    for ansatz, found in gaps.items():
        optima, within = (np.array(found) == 0).sum(axis=0), (np.array(found) <= 0.01).all(axis=0)
        row(ansatz, ", ".join(map(str, optima)), f"{within.sum()} of {seeds}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="LP files, with their optima in optima.csv")
    parser.add_argument("--seeds", type=int, default=5)
    main(**vars(parser.parse_args()))
