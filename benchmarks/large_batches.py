"""The hybrid solver beside HiGHS on the whole model, each as a command of its own."""

import argparse
import sys
import tempfile
from pathlib import Path

from harness import COMMAND, row, run_measured, table

from qiskit_ntsp import read_settlement

# Transactions: the hybrid solver's seconds, and HiGHS's.
LIMITS = {10_000: (3, 3), 50_000: (10, 120), 250_000: (300, 300), 1_000_000: (180, 180)}
# The exact solver would take CPLEX, where that is installed.
WITHOUT_CPLEX = "import sys; sys.modules['cplex'] = None; import qiskit_ntsp.cli.main as m; m.run()"
HIGHS = [sys.executable, "-c", WITHOUT_CPLEX]


def measure(size, batch, solver, limit, output):
    arguments = ["solve", batch, "--solver", solver, "--time-limit", limit, "--output", output]
    seconds, megabytes = run_measured([*(HIGHS if solver == "exact" else COMMAND), *arguments])
    found = read_settlement(output)
    figures = f"{found.payoff:.6f}", f"{found.upper_bound:.6f}", f"{found.gap:.3%}"
    name = "HiGHS" if solver == "exact" else solver
    row(f"{size:,}", name, limit, *figures, f"{seconds:.0f}", f"{megabytes:,.0f}")


def main(sizes, solvers, night, folder):
    run_measured([*COMMAND, "solve", "--example", "--solver", "hybrid"])  # compiles the kernels
    table(
        "Transactions",
        "Solver",
        "Limit, s",
        "Payoff",
        "Bound",
        "Gap",
        "Whole command, s",
        "Peak MB",
    )
    for size in sizes:
        batch = night if night and size == 10_000 else folder / f"{size}.json.gz"
        if not batch.exists():
            run_measured([*COMMAND, "generate", size, "--seed", 7, "--output", batch])
        for solver in solvers:
            limit = LIMITS[size][solver == "exact"]
            measure(size, batch, solver, limit, folder / f"{size}-{solver}.json")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", choices=LIMITS, default=list(LIMITS))
    parser.add_argument("--solvers", nargs="+", default=["hybrid", "exact"])
    parser.add_argument("--night", type=Path, help="a batch of 10,000, in place of a generated one")
    parser.add_argument("--folder", type=Path, help="keeps the batches and settlements")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        main(options.sizes, options.solvers, options.night, options.folder or Path(temporary))
