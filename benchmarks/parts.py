"""The hybrid solver where trades allow parts, beside the same trades settled whole."""

import argparse

import numpy as np
from harness import row, table

from qiskit_ntsp import Batch, generate_batch, solve
from qiskit_ntsp._choices import MARKET_SHAPES

_SHAPES = ["night", *(shape for shape in MARKET_SHAPES if shape != "payments")]


def allowing(document, share):
    allowed = np.random.default_rng(0).random(len(document["transactions"])) < share
    trades = zip(document["transactions"], allowed.tolist(), strict=True)
    marked = [trade | {"partial": is_allowed} for trade, is_allowed in trades]
    return Batch.from_dict(document | {"transactions": marked})


def main(options):
    table("Shape", "Whole: payoff", "bound", "With parts: payoff", "bound", "gap", "parts")
    for shape in options.shapes:
        batch = generate_batch(options.size, seed=7, shape=shape, features=options.features)
        document = batch.to_dict() | {"version": 2}
        whole = solve(allowing(document, 0), time_limit=options.seconds / 4, seed=1)
        split = solve(allowing(document, options.share), time_limit=options.seconds, seed=1)
        figures = whole.payoff, whole.upper_bound, split.payoff, split.upper_bound
        counts = f"{split.gap:.2%}", f"{len(split.partial):,}"
        row(shape, *(f"{figure:.4f}" for figure in figures), *counts)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=50_000)
    parser.add_argument("--seconds", type=float, default=60, help="a quarter of it without parts")
    parser.add_argument("--share", type=float, default=0.6, help="of the trades that allow parts")
    parser.add_argument("--shapes", nargs="+", default=_SHAPES)
    parser.add_argument("--features", action="store_true", help="with the rest of version 2")
    main(parser.parse_args())
