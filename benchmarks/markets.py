"""`qiskit-ntsp solve FILE --solver qtsa` on each small batch of a folder, beside its optimum."""

import argparse
import csv
import tempfile
from pathlib import Path

from harness import COMMAND, row, run_measured, table

from qiskit_ntsp import read_settlement


def main(folder, output):
    table("Batch", "As sampled", "Payoff", "Optimum", "Whole command, s")
    for known in csv.DictReader((folder / "known.csv").read_text().splitlines()):
        if int(known["transactions"]) <= 1_000:
            batch = folder / f"{known['name']}.json.gz"
            command = [*COMMAND, "solve", batch, "--solver", "qtsa", "--output", output]
            seconds, found = run_measured(command)[0], read_settlement(output)
            payoffs = found.details["payoff_before_polish"], found.payoff, known["best_known"]
            row(known["name"], *(f"{float(value):.6f}" for value in payoffs), f"{seconds:.1f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folder", type=Path, help="with a known.csv: name, transactions, best_known"
    )
    with tempfile.TemporaryDirectory() as temporary:
        main(parser.parse_args().folder, Path(temporary, "settlement.json"))
