"""Fig. 5: how near each solver comes to the optimum, and how many outcomes it sees."""

from collections.abc import Iterator
from itertools import product
from typing import Any

from qiskit_ntsp.experiments.plots import add_legend, draw_by_size, panels
from qiskit_ntsp.experiments.solving import budget, measure_solve
from qiskit_ntsp.experiments.study import EAGLE, Row, Scale, Settings, Study, grouped
from qiskit_ntsp.optimizers.presets import Preset

_RANDOM_SHOTS = {20: 282_000, 25: 453_000, 30: 676_500, 35: 925_500, 40: 1_080_000}
_SLOW_SIZES = 20, 40  # a run of the paper's search takes ten minutes or more


def _runs(scale: Scale) -> Iterator[Settings]:
    sizes = (8, 10) if scale.quick else _RANDOM_SHOTS
    series = [*product(("tuned", "paper"), ("qtsa", "q-inspired")), ("paper", "random")]
    for (preset, solver), size in product(series, sizes):
        is_slow = preset == "paper" and solver != "random"
        if is_slow and size not in _SLOW_SIZES and not scale.quick:
            continue
        run = {"solver": solver, "size": size, **budget(preset, quick=scale.quick)}
        if solver == "random" and not scale.quick:
            run |= {"shots": _RANDOM_SHOTS[size] // 100, "iterations": 100}
        run |= {"backend": None, "mitigation": "none"}
        if solver == "qtsa":
            run |= {"backend": EAGLE, "mitigation": Preset.named(preset).mitigation}
        for seed in range(scale.count(1, paper=True) if is_slow else scale.count(10)):
            yield run | {"batch": 100 * size + seed, "seed": seed}


def _plot(rows: list[Row]) -> Any:
    figure, (axes,) = panels(1, 2, f"Solvers without polish on synthetic batches, qtsa on {EAGLE}")
    for (solver, preset), runs in grouped(rows, "solver", "preset").items():
        count = len({run["seed"] for run in runs})
        style = {
            "label": f"{solver}, {preset} ({count} {'run' if count == 1 else 'runs'} a point)",
            "linestyle": "-" if preset == "tuned" else "--",
            "marker": {"qtsa": "o", "q-inspired": "x", "random": "."}[solver],
        }
        draw_by_size(axes[0], runs, "rho", **style)
        draw_by_size(axes[1], runs, "distinct_outcomes", **style)
    axes[0].set(xlabel="transactions", ylabel="ρ: payoff over the optimum", ylim=(-0.03, 1.03))
    axes[1].set(xlabel="transactions", ylabel="distinct outcomes in a run", yscale="log")
    add_legend(figure, axes[0])
    return figure


STUDY = Study(
    _runs, measure_solve, ("solver", "preset", "size"), ("rho", "distinct_outcomes"), _plot
)
