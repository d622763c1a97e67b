"""The one look of the studies' plots."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from qiskit_ntsp.experiments.study import Row, grouped, interval


def panels(rows: int, columns: int, title: str) -> tuple[Figure, np.ndarray]:
    figure = Figure(
        figsize=(5 * columns if columns < 3 else 12, 1.2 + 3.2 * rows), layout="constrained"
    )
    figure.suptitle(f"{title}\nSimulated devices. Means, with 95 % intervals.", fontsize="medium")
    axes = figure.subplots(rows, columns, squeeze=False)
    for panel in axes.flat:
        panel.grid(alpha=0.3)
    return figure, axes


def draw_curve(panel: Any, x: Sequence[float], band: np.ndarray, **style: Any) -> None:
    (line,) = panel.plot(x, band[0], **style)
    panel.fill_between(x, band[1], band[2], color=line.get_color(), alpha=0.15, linewidth=0)


def draw_by_size(panel: Any, rows: list[Row], figure: str, **style: Any) -> None:
    sizes = grouped(rows, "size")
    band = np.array([interval([row[figure] for row in runs]) for runs in sizes.values()]).T
    draw_curve(panel, [size for (size,) in sizes], band, **{"marker": "o", **style})
    panel.xaxis.get_major_locator().set_params(integer=True, steps=[1, 5, 10])


def add_legend(figure: Figure, panel: Any) -> None:
    figure.legend(
        *panel.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
    )
