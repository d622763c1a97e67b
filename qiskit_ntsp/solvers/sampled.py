"""The solvers that sample, each with the classical baseline beside its answer."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from qiskit_ntsp._clock import Clock, Progress, ProgressCallback
from qiskit_ntsp.milp.exact import solve_exactly
from qiskit_ntsp.settlement.batch import Batch
from qiskit_ntsp.settlement.checking import conclude, tidy_bound
from qiskit_ntsp.settlement.payoff import payoff, payoff_shares
from qiskit_ntsp.settlement.result import Settlement

_BASELINE_SECONDS = 10.0
_OVERTIME_SECONDS = 4.0  # the most that the baseline adds to a time limit
_POOR_GAP = 0.05
_ROUNDING, _SOLVER_TOLERANCE = 1e-13, 1e-6


def solve_sampled(
    batch: Batch,
    solver: str,
    progress: ProgressCallback | None,
    options: dict[str, Any],
    *,
    is_auto: bool,
) -> Settlement:
    """With `is_auto`, the baseline's own answer is returned where it is the better one."""
    from qiskit_ntsp.devices.failures import SamplingError
    from qiskit_ntsp.optimizers.ntsp import NTSPOptimizer

    callback: Callable[[Any], object] | None = options.get("callback")

    def on_iteration(row: Any) -> None:
        if callback:
            callback(row)
        if progress:
            progress(Progress(row.iteration / optimizer.preset.iterations, row.best_payoff))

    optimizer = NTSPOptimizer(**{**_options_of(solver, options), "callback": on_iteration})
    clock = Clock(options["time_limit"])
    try:
        settlement = replace(optimizer.solve(batch).settlement, solver=solver)
    except SamplingError as failure:
        failure.result = replace(failure.result.settlement, solver=solver)
        raise
    if settlement.details.get("interrupted"):
        return settlement
    settlement = _with_baseline(batch, settlement, clock, takes_better=is_auto)
    if not is_auto and solver != "random":
        _warn_if_poor(settlement)
    return settlement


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


def _with_baseline(
    batch: Batch, sampled: Settlement, run: Clock, *, takes_better: bool
) -> Settlement:
    clock = Clock(
        min(_BASELINE_SECONDS, max(1.0, run.limit / 4), run.remaining + _OVERTIME_SECONDS)
    )
    value_weight = sampled.value_weight
    exact = solve_exactly(batch, payoff_shares(batch, value_weight), clock)
    if clock.interrupted:
        sampled = replace(sampled, details={"interrupted": True, **sampled.details})
    worth = payoff(batch, exact.choice, value_weight)
    is_refuted = sampled.payoff > exact.upper_bound + _SOLVER_TOLERANCE
    bound = tidy_bound(tidy_bound(1.0 if is_refuted else exact.upper_bound, worth), sampled.payoff)
    if takes_better and worth > sampled.payoff + _ROUNDING:
        other = {"solver": sampled.solver, "payoff": sampled.payoff}
        return conclude(
            batch,
            exact.choice,
            solver="exact",
            value_weight=value_weight,
            pledges=exact.pledges,
            upper_bound=bound,
            details={"engine": exact.engine, "sampled": other, **sampled.details},
        )
    details = {"baseline": {"engine": exact.engine, "payoff": worth}, **sampled.details}
    return replace(sampled, upper_bound=bound, details=details)


def _warn_if_poor(settlement: Settlement) -> None:
    if (settlement.gap or 0) > _POOR_GAP:
        found = "settles nothing, and so is" if not settlement.payoff else "is"
        warnings.warn(
            f"the answer of {settlement.solver} {found} {settlement.gap:.0%} below the bound. "
            f"The exact solver reached a payoff of {settlement.details['baseline']['payoff']:.6f}, "
            "and auto would have taken the better answer.",
            stacklevel=4,
        )
