"""What all plots share: colours, an empty figure, and users' text as labels."""

import io
from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from qiskit_ntsp.report.text import clipped

# Okabe and Ito's palette, which colour-blind readers tell apart.
BLUE, GREY = "#0072B2", "#8C96A0"
COLOURS = {
    "LACK": "#D55E00",
    "MONY": "#E69F00",
    "LINK": "#CC79A7",
    "OPEN": "#009E73",
    "PREA": "#56B4E9",
    "FUTU": "#999999",
}
# A `$` in an identifier must not start a formula.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}

_LONGEST_LABEL = 26


class NotebookFigure(Figure):
    """A notebook shows a plain figure only once pyplot, with its global state, has been used."""

    def _repr_png_(self) -> bytes:
        with io.BytesIO() as image:
            self.savefig(image, format="png")
            return image.getvalue()


def new_figure(height: float, panels: int = 1) -> tuple[Figure, list[Any]]:
    figure = NotebookFigure(figsize=(10, height), layout="constrained")
    axes = [figure.add_subplot(1, panels, index + 1) for index in range(panels)]
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def bars(axes: Any, labels: Sequence[str], sizes: Sequence[float], colour: Any, rows: int) -> Any:
    """Horizontal bars from the top down, in a panel with room for `rows` of them."""
    drawn = axes.barh(range(len(labels)), sizes, color=colour, height=0.7)
    axes.set_yticks(range(len(labels)), [clipped(x, _LONGEST_LABEL) for x in labels], **LITERAL)
    axes.set_ylim(max(rows, 1) - 0.5, -0.5)
    axes.set_xlim(0, 1.22 * max(sizes, default=0) or 1)
    axes.tick_params(axis="y", length=0)
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda size, _: compact(size)))
    return drawn


def compact(number: float, digits: int = 3) -> str:
    for power, name in ((12, "tn"), (9, "bn"), (6, "m"), (3, "k")):
        if abs(number) >= 10**power:
            return f"{float(f'{number / 10**power:.{digits}g}'):g}{name}"
    return f"{float(f'{number:.{digits}g}'):g}"


def say_instead(axes: Any, text: str) -> None:
    axes.set_axis_off()
    axes.text(0.5, 0.5, text, ha="center", va="center", color=GREY, transform=axes.transAxes)
