"""SAASBO beside the paper's search, with the same samples. It needs the extra `saasbo`."""

import argparse
import contextlib
import io
import time

import numpy as np
from ablation import SHAPES, Flipping, device, rho_cells, solved
from harness import row, table, timed

from qiskit_ntsp import NTSPOptimizer


class RandomAngles:
    def run(self, trial, rng):
        while True:
            trial.sample_point(rng.uniform(0, np.pi, trial.num_parameters))


SETTINGS = {
    "SAASBO": lambda: {"search": "saasbo"},
    "The paper's search": dict,
    "Random angles": lambda: {"search": RandomAngles()},
    "Uniform outcomes": lambda: {
        "search": RandomAngles(),
        "sampler": Flipping(0.5),
        "mitigation": "none",
    },
    "SAASBO, product ansatz": lambda: {"search": "saasbo", "ansatz": "product"},
    "SAASBO, `fake_brisbane`": lambda: {"search": "saasbo", "backend": device("fake_brisbane")},
    "The paper's search, `fake_brisbane`": lambda: {"backend": device("fake_brisbane")},
}


def measure(name, case, iterations):
    batch, _, exact = case
    budget = {"iterations": iterations, "shots": 2_000}
    optimizer = NTSPOptimizer(preset="paper", seed=1, **budget, **SETTINGS[name]())
    start = time.process_time()
    with contextlib.redirect_stderr(io.StringIO()):
        seconds, result = timed(optimizer.solve, batch)
    rho = result.fval / exact.upper_bound if exact.upper_bound else 1
    return rho, max(it.mean_cost for it in result.history), seconds, time.process_time() - start


def main(size, iterations, shapes, rows):
    cases = [solved((size, shape, 0)) for shape in shapes]
    heading = "Mean ρ", "Worst shape", "Worst batch", "At the optimum", "Best mean cost"
    table(f"{size} transactions, {len(cases)} batches", *heading, "Seconds", "CPU seconds")
    for name in np.array(list(SETTINGS))[rows]:
        rho, *others = np.transpose([measure(name, case, iterations) for case in cases])
        row(name, *rho_cells(rho, shapes), *(f"{values.mean():.1f}" for values in others))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=20)
    parser.add_argument("--iterations", type=int, default=40)
    parser.add_argument("--shapes", nargs="+", choices=SHAPES, default=SHAPES)
    parser.add_argument("--rows", type=int, nargs="+", default=slice(None), help="from 0")
    main(**vars(parser.parse_args()))
