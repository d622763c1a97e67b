"""The outcomes of scenarios, in one table and one chart."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, PercentFormatter

from qiskit_ntsp.analysis.outcomes import Outcome
from qiskit_ntsp.analysis.scenarios import Scenario, scales_only_cash
from qiskit_ntsp.report.canvas import BLUE, COLOURS, GREY, NotebookFigure, bars, compact
from qiskit_ntsp.report.text import currency_name
from qiskit_ntsp.settlement.checking import in_rows
from qiskit_ntsp.settlement.eligibility import is_eligible
from qiskit_ntsp.settlement.payoff import common_cents, common_currency


@dataclass(frozen=True)
class Row:
    """Values are in common cents. `own` counts the defaulters' transactions that the base settles.

    So the value settled is the base's, less `own_value` and `value_lost`, plus `value_gained`.
    """

    name: str
    scenario: Scenario
    settled: int
    value: float
    eligible_value: float  # before any default
    payoff: float
    upper_bound: float | None
    own: int = 0
    own_value: float = 0
    lost: int = 0
    value_lost: float = 0
    gained: int = 0
    value_gained: float = 0


def outcome_rows(outcomes: Mapping[str, Outcome]) -> list[Row]:
    """The base, and then each outcome."""
    rows: list[Row] = []
    for name, outcome in outcomes.items():
        batch, base, found = outcome.batch, outcome.base, outcome.settlement
        value, defaulted = common_cents(batch), set(outcome.defaulted)
        own = np.array([each in defaulted for each in batch.transaction_ids], dtype=bool)
        old, new = (in_rows(batch, s)[0].fractions(batch.transactions) for s in (base, found))
        eligible, change = math.fsum(value[is_eligible(batch) | own]), value * (new - old)
        if not rows:
            figures = len(base.settled), math.fsum(value * old), eligible
            rows.append(Row("Base", Scenario(), *figures, base.payoff, base.upper_bound))
        figures = len(found.settled), math.fsum(value * new), eligible
        rows.append(
            Row(
                *(str(name), outcome.scenario, *figures, found.payoff, found.upper_bound),
                own=int(np.count_nonzero(old[own])),
                own_value=math.fsum((value * old)[own]),
                lost=len(outcome.lost),
                value_lost=math.fsum((-change[~own]).clip(0)),
                gained=len(outcome.gained),
                value_gained=math.fsum(change.clip(0)),
            )
        )
    return rows


def outcomes_chart(outcomes: Mapping[str, Outcome]) -> Figure:
    if not outcomes:
        raise ValueError("there is no outcome to draw")
    rows = outcome_rows(outcomes)
    unit = currency_name(common_currency(next(iter(outcomes.values())).batch))
    curve = {float(row.scenario.cash): row for row in rows if scales_only_cash(row.scenario)}
    heights = [1.3 + 0.28 * len(rows), *[3.0] * (len(curve) > 1)]
    figure = NotebookFigure(figsize=(10, sum(heights)), layout="constrained")
    top, *bottom = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    changes, payoffs = top.subplots(1, 2, width_ratios=(3, 2))
    _changes(changes, rows, unit)
    _payoffs(payoffs, rows)
    top.legend(loc="outside upper center", ncols=5, frameon=False)
    for part in bottom:
        _curve(part.subplots(), dict(sorted(curve.items())), unit)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def _changes(axes: Any, rows: Sequence[Row], unit: str) -> None:
    own, lost, gained = (
        np.array([(r.own_value, r.value_lost, r.value_gained) for r in rows]).T / 100
    )
    names = [row.name for row in rows]
    bars(axes, names, gained.tolist(), COLOURS["OPEN"], len(rows)).set_label("Gained")
    axes.barh(range(len(rows)), -lost, 0.7, color=COLOURS["LACK"], label="Lost")
    if own.any():
        axes.barh(range(len(rows)), -own, 0.7, -lost, color=GREY, label="Defaulter's own")
    margin = 0.04 * ((own + lost).max() + gained.max()) or 1
    axes.set_xlim(-(own + lost).max() - margin, gained.max() + margin)
    axes.axvline(0, color="black", linewidth=0.8)
    axes.set_xlabel(f"Value settled, against the base ({unit})")


def _payoffs(axes: Any, rows: Sequence[Row]) -> None:
    places, payoffs = range(len(rows)), [row.payoff for row in rows]
    bounds = [math.nan if row.upper_bound is None else row.upper_bound for row in rows]
    axes.hlines(places, payoffs, bounds, color=GREY, linewidth=1)
    axes.plot(payoffs, places, "o", color=BLUE, label="Payoff")
    axes.plot(bounds, places, "|", color="black", markersize=12, label="Proven bound")
    axes.set(ylim=(len(rows) - 0.5, -0.5), yticks=[], xlabel="Payoff, of the scenario's own batch")
    axes.ticklabel_format(axis="x", useOffset=False)


def _curve(axes: Any, curve: Mapping[float, Row], unit: str) -> None:
    axes.plot(list(curve), [row.value / 100 for row in curve.values()], "o-", color=BLUE)
    axes.axvline(1, color=GREY, linestyle=":")
    axes.set(xlabel="Opening cash, as a share of the batch's", ylabel=f"Value settled ({unit})")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda size, _: compact(size, digits=5)))
