"""One unpolished solve of a synthetic batch, measured against its optimum."""

import io
import warnings
from contextlib import redirect_stderr
from functools import cache
from typing import Any

import numpy as np

from qiskit_ntsp._bits import Bytes, distinct, pack
from qiskit_ntsp.devices.backends import as_backend
from qiskit_ntsp.experiments.study import Settings
from qiskit_ntsp.mitigation import MitigationWarning
from qiskit_ntsp.optimizers.ntsp import NTSPOptimizer
from qiskit_ntsp.optimizers.presets import Preset
from qiskit_ntsp.search.trial import Sample, Search, Trial
from qiskit_ntsp.search.uniform import UniformSearch
from qiskit_ntsp.settlement.generator import generate_batch
from qiskit_ntsp.solvers import solve

device: Any = cache(as_backend)


class _Recording:
    """A search that also keeps each outcome."""

    def __init__(self, search: Search) -> None:
        self.outcomes: list[Bytes] = []
        self._search = search

    def run(self, trial: Trial, rng: np.random.Generator) -> None:
        on_sample = trial.on_sample

        def record(sample: Sample) -> None:
            self.outcomes.append(pack(sample.bits))
            on_sample(sample)

        trial.on_sample = record
        self._search.run(trial, rng)


def budget(preset: str, *, quick: bool) -> Settings:
    """A preset's name with its shots and iterations, which are tiny for a quick run."""
    named = Preset.named(preset)
    shots, iterations = (100, 6) if quick else (named.shots, named.iterations)
    return {"preset": preset, "shots": shots, "iterations": iterations}


def measure_solve(run: Settings) -> dict[str, Any]:
    batch = generate_batch(run["size"], seed=run["batch"])
    search = _Recording(
        UniformSearch() if run["solver"] == "random" else Preset.named(run["preset"]).search
    )
    optimizer = NTSPOptimizer(
        backend=device(run["backend"]),
        ansatz="entangled" if run["solver"] == "qtsa" else "product",
        search=search,
        polish=False,
        **{name: run[name] for name in ("preset", "shots", "iterations", "mitigation", "seed")},
    )
    # Each run would announce its jobs, and say where its outcomes are too scattered to mitigate.
    with redirect_stderr(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore", MitigationWarning)
        result = optimizer.solve(batch)
    if result.settlement.details.get("interrupted"):
        raise KeyboardInterrupt  # half a run must not be kept as a result
    optimum, history = solve(batch, solver="exact").payoff, result.history
    return {
        "rho": result.settlement.payoff / optimum,
        "distinct_outcomes": len(distinct(np.vstack(search.outcomes))[1]),
        "last_mean_cost": history[-1].mean_cost,
        "last_valid_share": history[-1].valid_share,
        "history": {
            "mean_cost": [round(row.mean_cost, 5) for row in history],
            "rho": [round((row.best_payoff or 0) / optimum, 6) for row in history],
            "valid_share": [round(row.valid_share, 5) for row in history],
        },
    }
