"""Shortfalls, bottlenecks, scenarios and the report, on each shape of synthetic market.

python benchmarks/questions.py [large] [noise] [report] [--keep FOLDER]
"""

import argparse
import tempfile
import time
from pathlib import Path

from harness import row, table, timed

import qiskit_ntsp as ntsp
from qiskit_ntsp._choices import MARKET_SHAPES
from qiskit_ntsp.settlement.checking import conclude, in_rows

MARKETS = [*((shape, False) for shape in ("night", *MARKET_SHAPES)), ("squeeze", True)]


def seconds(function, *arguments, **options):
    """The result, and its wall and CPU seconds as text."""
    start = time.process_time()
    wall, result = timed(function, *arguments, **options)
    return result, f"{wall:.1f}", f"{time.process_time() - start:.1f}"


def solved(folder, size, time_limit):
    for shape, features in MARKETS:
        batch = ntsp.generate_batch(size, seed=1, shape=shape, features=features)
        name = shape + ", with features" * features
        if not (path := folder / f"{name} {size}.json").exists():
            ntsp.write_settlement(ntsp.solve(batch, time_limit=time_limit, workers=1, seed=1), path)
        yield name, batch, ntsp.read_settlement(path)


def large(folder):
    table("250,000 trades", "Failures", "Check and shortfalls, CPU s", "Top ten, s", "CPU s")
    for name, batch, settlement in solved(folder, 250_000, 20):
        choice, pledges = in_rows(batch, settlement)
        check = seconds(conclude, batch, choice, solver="", value_weight=0.5, pledges=pledges)[2]
        found, *times = seconds(ntsp.find_bottlenecks, batch, settlement)
        row(
            name + " (fewer than ten)" * (len(found) < 10),
            f"{len(settlement.failed):,}",
            check,
            *times,
        )


def noise(folder):
    """A cent should move next to nothing, although the base is not optimal."""
    table("5,000 trades", "Base's gap", "Moved by what_if", "Moved by a new solve")
    for name, batch, base in solved(folder, 5_000, 5):
        scenario = ntsp.Scenario(top_ups={batch.cash_accounts.id[1]: "0.01"})
        options = {"time_limit": 3, "workers": 1, "seed": 2}
        (outcome,) = ntsp.what_if(batch, {"cent": scenario}, start=base, **options).values()
        anew = set(ntsp.solve(outcome.batch, **options).settled) ^ set(base.settled)
        row(name, f"{base.gap:.2%}", len(outcome.lost) + len(outcome.gained), len(anew))


def report(folder):
    size, path = 1_000_000, folder / "report.html"
    batch = ntsp.generate_batch(size, seed=1)
    settlement = ntsp.Settlement(solver="none", value_weight=0.5, payoff=0, settled=())
    times = seconds(ntsp.write_report, batch, settlement, path)[1:]
    table("Report, with every trade failed", "Seconds", "CPU s", "Size, MB")
    row(f"{size:,} trades", *times, f"{path.stat().st_size / 1e6:.2f}")


if __name__ == "__main__":
    parts = {"large": large, "noise": noise, "report": report}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)} (default: all)")
    parser.add_argument("--keep", type=Path, help="a folder that keeps the settlements")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        for part in arguments.parts or parts:
            parts[part](arguments.keep or Path(temporary))
