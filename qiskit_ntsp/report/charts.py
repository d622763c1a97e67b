"""The report's bar and line charts."""

from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from qiskit_ntsp.report.canvas import BLUE, COLOURS, GREY, bars, compact, new_figure, say_instead
from qiskit_ntsp.report.night import Night, Shortage
from qiskit_ntsp.report.text import clipped
from qiskit_ntsp.settlement.result import Settlement

_MOST_BARS = 10
_MOST_POINTS = 2_000


def failures_chart(night: Night) -> Figure:
    figure, (by_count, by_value) = new_figure(0.9 + 0.3 * len(night.reasons), 2)
    codes = [reason.code for reason in night.reasons]
    colours = [COLOURS[code] for code in codes]
    counts = [reason.count for reason in night.reasons]
    values = [reason.value / 100 for reason in night.reasons]
    drawn = bars(by_count, codes, counts, colours, len(codes))
    by_count.bar_label(drawn, [f"{count:,}" for count in counts], padding=3)
    drawn = bars(by_value, codes, values, colours, len(codes))
    by_value.bar_label(drawn, list(map(compact, values)), padding=3)
    by_count.set_xlabel("Failed transactions")
    by_value.set_xlabel(f"Failed value ({night.unit})")
    return figure


def shortages_chart(night: Night) -> Figure:
    cash = [each for each in night.shortages if not each.security][:_MOST_BARS]
    positions = [each for each in night.shortages if each.security][:_MOST_BARS]
    rows = max(len(cash), len(positions), 2)
    figure, (left, right) = new_figure(1.1 + 0.26 * rows, 2)
    _shortage_bars(left, cash, "cash", COLOURS["MONY"], rows)
    _shortage_bars(right, positions, "securities", COLOURS["LACK"], rows)
    for axes, kind in ((left, "cash"), (right, "securities")):
        axes.set_xlabel(f"Failed value that lacks {kind} there ({night.unit})")
    return figure


def _shortage_bars(axes: Any, found: Sequence[Shortage], kind: str, colour: str, rows: int) -> None:
    if not found:
        say_instead(axes, f"Nothing fails for lack of {kind}")
        return
    names = [
        f"{clipped(s.account, 11)} in {clipped(s.security, 11)}" if s.security else s.account
        for s in found
    ]
    values = [shortage.value / 100 for shortage in found]
    axes.bar_label(bars(axes, names, values, colour, rows), list(map(compact, values)), padding=3)


def collateral_chart(night: Night) -> Figure:
    lines = night.lines[:_MOST_BARS]
    figure, (axes,) = new_figure(0.9 + 0.28 * max(len(lines), 1))
    if not lines:
        say_instead(axes, "The batch has no credit line")
        return figure
    used = [line.credit / max(1, line.limit) for line in lines]
    limits = axes.barh(range(len(lines)), 1, color="#E4E8EC", height=0.7)
    bars(axes, [line.line for line in lines], used, BLUE, len(lines))
    notes = [f"{compact(x.credit / 100)} of {compact(x.limit / 100)} {x.currency}" for x in lines]
    axes.bar_label(limits, notes, padding=4)
    axes.set_xlim(0, 1.22)
    axes.set_xticks([0, 0.25, 0.5, 0.75, 1])
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.set_xlabel("Credit raised, as a share of the line's limit")
    return figure


def convergence_chart(settlement: Settlement) -> Figure:
    details = settlement.details
    progress, history = _thinned(details.get("progress")), _thinned(details.get("history"))
    # The empty settlement that a run starts from would flatten all that follows.
    progress = [row for row in progress if row["payoff"]] or progress
    figure, (axes, *more) = new_figure(3.2, 3 if history and not progress else 1)
    steps: dict[str, Any] = {"drawstyle": "steps-post", "markersize": 4}
    bound: dict[str, Any] = {"color": "black", "linestyle": "--", "label": "Proven bound"}
    if progress:
        seconds = [row["seconds"] for row in progress]
        payoffs = _column(progress, "payoff")
        axes.plot(seconds, payoffs, color=BLUE, label="Payoff", marker=".", **steps)
        axes.plot(seconds, _column(progress, "upper_bound"), linewidth=1, **bound, **steps)
        axes.set_xlabel("Seconds")
        # The first bounds are loose, and would flatten the payoff.
        if (span := (progress[-1]["upper_bound"] or 0) - payoffs[0]) > 0:
            axes.set_ylim(payoffs[0] - 0.2 * span, min(payoffs[0] + 3 * span, 1 + 0.2 * span))
    else:
        if history:
            _history(axes, *more, rows=history)
        else:
            axes.set_xticks([])
            axes.set_xlabel("The solver recorded only its result")
        axes.axhline(settlement.payoff, color=COLOURS["OPEN"], linewidth=1.5, label="Result")
        if settlement.upper_bound is not None:
            axes.axhline(settlement.upper_bound, linewidth=1, **bound)
    if baseline := details.get("baseline"):
        axes.axhline(baseline["payoff"], color=GREY, linestyle=":", label="Classical baseline")
    axes.set_ylabel("Payoff")
    axes.ticklabel_format(axis="y", useOffset=False)
    figure.legend(loc="outside upper left", ncols=4, frameon=False)
    return figure


def _history(*panels: Any, rows: Sequence[Any]) -> None:
    payoff, cost, valid = panels
    iterations = [row["iteration"] for row in rows]
    line: dict[str, Any] = {"color": BLUE, "marker": "." if len(rows) < 40 else None}
    best = _column(rows, "best_payoff")
    payoff.plot(iterations, best, drawstyle="steps-post", label="Best so far", **line)
    cost.plot(iterations, _column(rows, "mean_cost"), **line)
    cost.set_ylabel("Mean penalised payoff")
    valid.plot(iterations, _column(rows, "valid_share"), **line)
    valid.set_ylabel("Valid shots")
    valid.set_ylim(-0.02, 1.02)
    valid.yaxis.set_major_formatter(PercentFormatter(1))
    for axes in panels:
        axes.set_xlabel("Iteration")
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))


def _thinned(rows: Sequence[Any] | None) -> list[Any]:
    """Evenly spaced rows and the last, so that a long run does not swell the page."""
    return [*rows[: -1 : 1 + len(rows) // _MOST_POINTS], rows[-1]] if rows else []


def _column(rows: Sequence[Any], name: str) -> list[float]:
    return [float("nan") if row.get(name) is None else row[name] for row in rows]
