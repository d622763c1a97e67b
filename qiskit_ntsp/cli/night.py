"""The command that settles a night, and its table."""

import math
from argparse import Namespace
from collections.abc import Iterator

import numpy as np

from qiskit_ntsp._arrays import Flags, Floats
from qiskit_ntsp.analysis.runs import NightRun, run_night, sequences_of
from qiskit_ntsp.cli.inputs import batch_of
from qiskit_ntsp.cli.solving import solved_or_best
from qiskit_ntsp.cli.summary import columns
from qiskit_ntsp.cli.terminal import complain, say
from qiskit_ntsp.report.text import percent
from qiskit_ntsp.settlement.batch import Batch
from qiskit_ntsp.settlement.checking import in_rows
from qiskit_ntsp.settlement.eligibility import is_eligible
from qiskit_ntsp.settlement.payoff import DEFAULT_VALUE_WEIGHT, common_cents, common_currency
from qiskit_ntsp.settlement.result import Settlement
from qiskit_ntsp.settlement.values import money_text
from qiskit_ntsp.solvers import chosen_solver


def night(options: Namespace) -> int:
    def solver(batch: Batch, earlier: Settlement | None) -> Settlement:
        takes_start = chosen_solver(options.solver, batch) == "hybrid"
        return solved_or_best(batch, options, start=earlier if takes_start else None)[0]

    batch, rows, is_finished = batch_of(options), [], True
    value_weight = DEFAULT_VALUE_WEIGHT if options.value_weight is None else options.value_weight
    settled, value, kept = 0, 0.0, 0
    for run in run_night(batch, options.output, solver, value_weight):
        row, cents = _row(run)
        rows.append(row)
        settled, value = settled + len(run.settlement.settled), value + cents
        kept, is_finished = kept + run.was_kept, run.is_finished
    say(*_table(batch, rows, settled, value), "")
    if not is_finished:
        runs = len(sequences_of(batch))
        complain("error", f"stopped in run {len(rows)} of {runs}; the same command goes on with it")
        return 1
    say(
        f"The runs are in {options.output}"
        + f", where {kept} had finished before" * bool(kept)
        + "."
    )
    return 0


def _value(batch: Batch, fractions: Floats | Flags) -> float:
    return math.fsum(common_cents(batch) * fractions)


def _row(run: NightRun) -> tuple[dict[str, str], float]:
    batch, settlement = run.batch, run.settlement
    eligible = is_eligible(batch)
    cents = _value(batch, in_rows(batch, settlement)[0].fractions(batch.transactions))
    row = {
        "Run": str(run.number),
        "Sequence": "parts" if run.sequence is None else str(run.sequence),
        "Eligible": f"{np.sum(eligible):,}",
        "Settled": f"{len(settlement.settled):,}",
        "In part": f"{len(settlement.partial):,}",
        "Value settled": money_text(round(cents), common_currency(batch)),
        "Of value": percent(cents, _value(batch, eligible)),
        "Payoff": f"{settlement.payoff:.6f}",
        "Gap": "-" if settlement.gap is None else f"{settlement.gap:.3%}",
        "Solver": settlement.solver + ", interrupted" * (not run.is_finished),
    }
    return row, cents


def _table(batch: Batch, rows: list[dict[str, str]], settled: int, cents: float) -> Iterator[str]:
    if not rows:
        return iter(["The batch has no transactions."])
    eligible = is_eligible(batch)
    total = dict.fromkeys(rows[-1], "") | {
        "Run": "Night",
        "Eligible": f"{np.sum(eligible):,}",
        "Settled": f"{settled:,}",
        "In part": rows[-1]["In part"],
        "Value settled": money_text(round(cents), common_currency(batch)),
        "Of value": percent(cents, _value(batch, eligible)),
    }
    return columns([*rows, total])
