"""`ActivationPenaltyOptimizer` on programs with equalities, beside its controls."""

import argparse
import time

import numpy as np
from ablation import Flipping
from equality_programs import FAMILIES
from harness import row, table

from qiskit_ntsp import ActivationPenaltyOptimizer, Preset

BUDGET = {"shots": 100, "iterations": 2_000}
SETTINGS = {
    "Default": dict,
    "3 % flips, 100 × 2,000": lambda: {"sampler": Flipping(0.03)},
    "Uniform outcomes, same steps": lambda: {"sampler": Flipping(0.5), **BUDGET},
    "A qubit for each bit": lambda: {"preset": Preset(encoding="trades", **BUDGET)},
}


def gap(problem, optimum, options):
    """As a share of the optimum, unless that is 0. A run ends at the optimum."""

    def stop_at_optimum(iteration):
        if iteration.best_payoff == optimum:
            raise KeyboardInterrupt

    optimizer = ActivationPenaltyOptimizer(
        callback=stop_at_optimum, polish=False, seed=1, **options
    )
    result = optimizer.solve(problem)
    return (
        (result.fval - optimum) / (abs(optimum) or 1) if result.status.name == "SUCCESS" else np.inf
    )


def cell(gaps, optimum):
    words, found = [f"{(gaps == 0).sum()} of {len(gaps)}"], gaps[np.isfinite(gaps)]
    if found.any():
        words.append(f"worst {found.max():.1%} off" if optimum else f"worst {found.max():g} off")
    return ", ".join(words + [f"{len(gaps) - len(found)} infeasible"] * (len(found) < len(gaps)))


def main(count):
    table("Program", *SETTINGS)
    wall, cpu = time.perf_counter(), time.process_time()
    for name, family in FAMILIES.items():
        cases = [family(np.random.default_rng(1_000 + k)) for k in range(count)]
        gaps = [[gap(*case, options()) for case in cases] for options in SETTINGS.values()]
        row(name, *(cell(it, cases[0][1]) for it in np.array(gaps)))
    print(f"\n{time.perf_counter() - wall:.0f} s, and {time.process_time() - cpu:.0f} s of CPU")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=2, help="programs of each kind")
    main(**vars(parser.parse_args()))
