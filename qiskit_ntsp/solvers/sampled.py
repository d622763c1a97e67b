"""The solvers that sample, each with the classical baseline beside its answer."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from qiskit_ntsp._clock import Clock, Progress, ProgressCallback
from qiskit_ntsp.milp.exact import solve_exactly
from qiskit_ntsp.settlement.batch import Batch
from qiskit_ntsp.settlement.ledger import payoff, payoff_shares
from qiskit_ntsp.settlement.result import Settlement, tidy_bound

_BASELINE_SECONDS = 10.0


def solve_sampled(
    batch: Batch, solver: str, progress: ProgressCallback | None, options: dict[str, Any]
) -> Settlement:
    from qiskit_ntsp.optimizers.jobs import SamplingError
    from qiskit_ntsp.optimizers.ntsp import NTSPOptimizer

    callback: Callable[[Any], object] | None = options.get("callback")

    def on_iteration(row: Any) -> None:
        if callback:
            callback(row)
        if progress:
            progress(Progress(row.iteration / optimizer.preset.iterations, row.best_payoff))

    optimizer = NTSPOptimizer(**{**_options_of(solver, options), "callback": on_iteration})
    try:
        settlement = replace(optimizer.solve(batch).settlement, solver=solver)
    except SamplingError as failure:
        failure.result = replace(failure.result.settlement, solver=solver)
        raise
    if settlement.details.get("interrupted"):
        return settlement
    return _with_baseline(batch, settlement, options["time_limit"])


def _options_of(solver: str, options: dict[str, Any]) -> dict[str, Any]:
    from qiskit_ntsp.search.uniform import UniformSearch

    if solver == "qtsa":
        return options
    fixed: dict[str, Any] = {"ansatz": "product", "sampler": None, "backend": None}
    if solver == "random":
        fixed["search"] = UniformSearch()
        options = options | {"polish": bool(options.get("polish"))}  # a baseline, so bare
    if given := [name for name in fixed if options.get(name) not in (None, fixed[name])]:
        raise ValueError(f"the {solver} solver is classical, and takes no {', '.join(given)}")
    return options | fixed


def _with_baseline(batch: Batch, settlement: Settlement, time_limit: float | None) -> Settlement:
    clock = Clock(min(_BASELINE_SECONDS, max(1.0, (time_limit or float("inf")) / 4)))
    exact = solve_exactly(batch, payoff_shares(batch, settlement.value_weight), clock)
    worth = payoff(batch, exact.settled, settlement.value_weight)
    return replace(
        settlement,
        upper_bound=tidy_bound(tidy_bound(exact.upper_bound, worth), settlement.payoff),
        details={"baseline": {"engine": exact.engine, "payoff": worth}, **settlement.details},
    )
