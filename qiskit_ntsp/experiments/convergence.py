"""Fig. 6: how the search moves, without noise and on each device with and without iHAMMER."""

from collections.abc import Iterator
from itertools import product
from typing import Any

from qiskit_ntsp.experiments.plots import add_legend, draw_curve, panels
from qiskit_ntsp.experiments.solving import budget, measure_solve
from qiskit_ntsp.experiments.study import (
    EAGLE,
    HERON,
    Row,
    Scale,
    Settings,
    Study,
    grouped,
    interval,
)

_PRESETS = ("paper-convergence", "tuned")
_CONDITIONS = [(None, "none"), *product((EAGLE, HERON), ("none", "ihammer"))]
_CURVES = {
    "mean_cost": "mean cost",
    "rho": "ρ of the best valid outcome",
    "valid_share": "valid share",
}
_COLOURS = {None: "black", EAGLE: "C3", HERON: "C0"}


def _runs(scale: Scale) -> Iterator[Settings]:
    size = 8 if scale.quick else 20
    for preset, (backend, mitigation) in product(_PRESETS, _CONDITIONS):
        run = {
            "solver": "qtsa",
            "size": size,
            "batch": 100 * size,
            **budget(preset, quick=scale.quick),
        }
        for seed in range(scale.count(10) if preset == "tuned" else scale.count(1, paper=True)):
            yield run | {"backend": backend, "mitigation": mitigation, "seed": seed}


def _plot(rows: list[Row]) -> Any:
    figure, axes = panels(
        2, 3, f"Convergence on one synthetic batch of {rows[0]['size']} transactions"
    )
    for (preset, backend, mitigation), runs in grouped(rows, *STUDY.by).items():
        line = axes[_PRESETS.index(preset)]
        style = {
            "label": (backend or "noiseless") + " with iHAMMER" * (mitigation == "ihammer"),
            "color": _COLOURS[backend],
            "linestyle": "-" if mitigation == "none" else "--",
            "linewidth": 1,
        }
        for panel, (curve, title) in zip(line, _CURVES.items(), strict=True):
            band = interval([run["history"][curve] for run in runs])
            draw_curve(panel, range(1, band.shape[1] + 1), band, **style)
            panel.set(xlabel="iteration", ylabel=title)
            panel.set_title(f"{preset}, runs of each: {len(runs)}", fontsize="medium")
    for panel in axes[:, 1]:
        panel.set_ylim(-0.03, 1.03)
    add_legend(figure, line[0])
    return figure


STUDY = Study(
    _runs,
    measure_solve,
    ("preset", "backend", "mitigation"),
    ("rho", "last_mean_cost", "last_valid_share"),
    _plot,
)
