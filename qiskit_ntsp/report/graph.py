"""A small batch's trades as arrows between accounts."""

import cmath
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch

from qiskit_ntsp.report.canvas import COLOURS, GREY, LITERAL, new_figure, say_instead
from qiskit_ntsp.report.night import Night
from qiskit_ntsp.report.text import clipped
from qiskit_ntsp.settlement.failures import FAILURE_CODES
from qiskit_ntsp.settlement.tables import ABSENT

LARGEST_GRAPH = 60
_LONGEST_NAME = 12


class _Leg(NamedTuple):
    giver: str
    taker: str
    transaction: str
    code: str | None  # where it fails


def trades_graph(night: Night) -> Figure:
    batch, trades = night.batch, night.batch.transactions
    if len(batch) > LARGEST_GRAPH:
        raise ValueError(
            f"a graph of the trades takes at most {LARGEST_GRAPH} transactions, got {len(batch):,}"
        )
    codes = {obstacle.transaction: obstacle.code for obstacle in night.obstacles}

    def legs(names: Any, givers: Any, takers: Any) -> list[_Leg]:
        return [
            _Leg(names[giver], names[taker], trades.id[row], codes.get(row))
            for row, (giver, taker) in enumerate(zip(givers, takers, strict=True))
            if giver != ABSENT
        ]

    figure, (left, right) = new_figure(5.4, 2)
    _ring(left, legs(batch.positions.account, trades.source, trades.target), "Securities")
    _ring(right, legs(batch.cash_accounts.id, trades.payer, trades.payee), "Cash")
    keys = [Line2D([], [], color=GREY, label="settles")] + [
        Line2D([], [], color=COLOURS[code], linewidth=2, label=meaning)
        for code, meaning in FAILURE_CODES.items()
        if code in codes.values()
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=5, frameon=False, fontsize=9)
    return figure


def _ring(axes: Any, legs: Sequence[_Leg], title: str) -> None:
    axes.set_title(title)
    if not legs:
        say_instead(axes, f"No transaction moves {title.lower()}")
        return
    names = list(dict.fromkeys(name for leg in legs for name in (leg.giver, leg.taker)))
    spots = {name: cmath.rect(1, -2 * cmath.pi * k / len(names)) for k, name in enumerate(names)}
    for name, spot in spots.items():
        _account(axes, name, spot, is_crowded=len(names) > 24)
    parallel: Counter[tuple[str, str]] = Counter()
    loops = defaultdict(list)
    for leg in legs:
        if leg.giver == leg.taker:
            loops[leg.giver].append(leg)
        else:
            _arrow(axes, leg, spots[leg.giver], spots[leg.taker], parallel[leg.giver, leg.taker])
            parallel[leg.giver, leg.taker] += 1
    for name, own in loops.items():
        for rank, leg in enumerate(own):
            centre = spots[name] * (0.93 - 0.02 * rank)
            circle: dict[str, Any] = {"markersize": 14 + 4 * rank, "fillstyle": "none"}
            axes.plot(*_xy(centre), "o", color=COLOURS.get(leg.code or "", GREY), **circle)
            _name_failure(axes, leg, spots[name] * (0.8 - 0.1 * rank))
    axes.set(xlim=(-1.4, 1.4), ylim=(-1.35, 1.35), aspect="equal")
    axes.set_axis_off()


def _account(axes: Any, name: str, spot: complex, *, is_crowded: bool) -> None:
    axes.plot(*_xy(spot), "o", color="#22303C", markersize=4 if is_crowded else 7, zorder=4)
    turn = cmath.phase(spot if spot.real >= 0 else -spot) * 180 / cmath.pi
    axes.text(
        *_xy(1.07 * spot),
        clipped(name, _LONGEST_NAME),
        ha="left" if spot.real >= 0 else "right",
        va="center",
        rotation=turn if is_crowded else 0,
        rotation_mode="anchor",
        fontsize=6 if is_crowded else 9,
        **LITERAL,
    )


def _arrow(axes: Any, leg: _Leg, start: complex, end: complex, rank: int) -> None:
    bend = 0.1 + 0.6 * rank / (rank + 6)  # parallel arrows fan out, within the panel
    arrow = FancyArrowPatch(
        _xy(start),
        _xy(end),
        connectionstyle=f"arc3,rad={bend}",
        arrowstyle="-|>",
        mutation_scale=11,
        shrinkA=5,
        shrinkB=5,
        color=COLOURS.get(leg.code or "", GREY),
        linewidth=1.7 if leg.code else 0.8,
        zorder=3 if leg.code else 2,
    )
    axes.add_patch(arrow)
    # A point of the arc, which is a quadratic Bézier curve; parallel arrows get different ones.
    along = (0.35, 0.55, 0.2, 0.7)[rank % 4]
    control = (start + end) / 2 - 1j * bend * (end - start)
    spot = (1 - along) ** 2 * start + 2 * along * (1 - along) * control + along**2 * end
    _name_failure(axes, leg, spot)


def _name_failure(axes: Any, leg: _Leg, spot: complex) -> None:
    if leg.code:
        box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": COLOURS[leg.code]}
        name = clipped(leg.transaction, _LONGEST_NAME)
        axes.text(*_xy(spot), name, ha="center", va="center", size=7, bbox=box, zorder=5, **LITERAL)


def _xy(point: complex) -> tuple[float, float]:
    return point.real, point.imag
