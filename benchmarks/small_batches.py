"""The default solve on small batches: speed and memory."""

import argparse

import numpy as np
from harness import COMMAND, median_seconds, row, run_measured, table, timed

from qiskit_ntsp import BayesianSearch, NTSPOptimizer, generate_batch, solve


class SparseBayesianSearch:
    """Times the paper's search at every 50th step of a run on random points."""

    def __init__(self):
        self.steps = []

    def run(self, trial, rng):
        seen = []
        while True:
            point = rng.uniform(0, np.pi, trial.num_parameters)
            seen.append((point, trial.sample_point(point).cvar(1)))
            if len(seen) % 50 == 25:
                self.steps.append(timed(BayesianSearch()._suggest, seen, 1)[0])


def speed(whole):
    batch = generate_batch(40, seed=1)
    solve(batch)
    table("At 40 transactions", "Seconds", "Peak MB")
    row("Default solve, warm", f"{median_seconds(lambda: solve(batch, seed=1)):.2f}", "")
    wider = generate_batch(150, seed=1, shape="clearing_house")
    row(
        "`qtsa` on 150 through a clearing house", f"{timed(solve, wider, solver='qtsa')[0]:.1f}", ""
    )
    row("`exact`", f"{median_seconds(lambda: solve(batch, solver='exact')):.3f}", "")
    if whole:
        seconds, _ = timed(solve, batch, solver="q-inspired", preset="paper", seed=1)
        row("The paper's search", f"{seconds:.0f}", "")
    else:
        search = SparseBayesianSearch()
        NTSPOptimizer(preset="paper", ansatz="product", search=search, seed=1).solve(batch)
        row("The paper's search, from every 50th step", f"{50 * sum(search.steps):.0f}", "")
    for arguments in (["solve", "--example"], ["--help"]):
        seconds, megabytes = run_measured([*COMMAND, *arguments])
        memory = f"{megabytes:.0f}"
        row(f"`qiskit-ntsp {' '.join(arguments)}`", f"{seconds:.2f}", memory)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--whole", action="store_true", help="run the paper's search to its end")
    options = parser.parse_args()
    speed(options.whole)
