"""The hybrid solver beside HiGHS on the whole model, each as a command of its own."""

import argparse
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from harness import COMMAND, row, run_measured, table

from qiskit_ntsp import read_settlement
from qiskit_ntsp._choices import MARKET_SHAPES

# Transactions: each solver's seconds, and the shapes.
RUNS = {
    10_000: (30, [*MARKET_SHAPES, "night"]),
    250_000: (300, ["clearing_house", "squeeze", "block_trades", "night"]),
    1_000_000: (180, ["night"]),
}
SEEDS = {10_000: 11}  # at this size, 7 was used in tuning
# The exact solver would take CPLEX, where that is installed.
WITHOUT_CPLEX = "import sys; sys.modules['cplex'] = None; import qiskit_ntsp.cli.main as m; m.run()"
HIGHS = [sys.executable, "-c", WITHOUT_CPLEX]


def measure(folder, size, solver, shape):
    """`shape` may also be the path of a batch."""
    batch = Path(shape) if Path(shape).is_file() else folder / f"{shape}_{size}.json.gz"
    if not batch.exists():
        drawn = ["--seed", SEEDS.get(size, 7), "--shape", shape]
        run_measured([*COMMAND, "generate", size, *drawn, "--output", batch])
    output = folder / f"{batch.stem}-{solver}.json"
    limit = RUNS[size][0]
    arguments = ["solve", batch, "--solver", solver, "--time-limit", limit]
    program = HIGHS if solver == "exact" else COMMAND
    seconds, megabytes = run_measured([*program, *arguments, "--output", output])
    found = read_settlement(output)
    figures = f"{found.payoff:.6f}", f"{found.upper_bound:.6f}", f"{found.gap:.3%}"
    name = "HiGHS" if solver == "exact" else solver
    row(f"{size:,}", Path(shape).name, name, limit, *figures, f"{seconds:.0f}", f"{megabytes:,.0f}")


def main(sizes, shapes, solvers, folder):
    run_measured([*COMMAND, "solve", "--example", "--solver", "hybrid"])  # compiles the kernels
    table(
        "Transactions",
        "Shape",
        "Solver",
        "Limit, s",
        "Payoff",
        "Bound",
        "Gap",
        "Command, s",
        "Peak MB",
    )
    for size in sizes:
        for solver in solvers:
            with ThreadPoolExecutor(2 if solver == "exact" else 1) as pool:  # it uses one core
                list(pool.map(partial(measure, folder, size, solver), shapes or RUNS[size][1]))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", choices=RUNS, default=list(RUNS))
    parser.add_argument("--shapes", nargs="+", help="or batch files, in place of the size's own")
    parser.add_argument("--solvers", nargs="+", default=["hybrid", "exact"])
    parser.add_argument("--folder", type=Path, help="keeps the batches and settlements")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        main(options.sizes, options.shapes, options.solvers, options.folder or Path(temporary))
