"""`solve`: any solver, by its name."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from qiskit_ntsp._arguments import Seed, one_of, share
from qiskit_ntsp._choices import LARGEST_AUTO_QTSA, SOLVERS
from qiskit_ntsp._clock import Clock, Progress, ProgressCallback
from qiskit_ntsp.milp.exact import solve_exactly
from qiskit_ntsp.settlement.batch import Batch, require_batch
from qiskit_ntsp.settlement.ledger import DEFAULT_VALUE_WEIGHT, payoff, payoff_shares
from qiskit_ntsp.settlement.result import Settlement, conclude, tidy_bound

_BASELINE_SECONDS = 10.0


def solve(
    batch: Batch,
    *,
    solver: str = "auto",
    value_weight: float = DEFAULT_VALUE_WEIGHT,
    time_limit: float | None = None,
    seed: Seed = None,
    progress: ProgressCallback | None = None,
    **options: Any,
) -> Settlement:
    """The best valid settlement that a solver finds. Ctrl-C returns the best so far.

    Args:
        batch: What to settle.
        solver: `"qtsa"` (the variational algorithm), `"q-inspired"` (its product ansatz, sampled
            classically), `"random"` (uniform outcomes) or `"exact"` (the integer program).
            `"auto"` is `"qtsa"` up to 50 transactions and `"exact"` above.
        value_weight: The weight of value against volume in the payoff.
        time_limit: In seconds, for the search.
        seed: The same seed gives the same settlement, where no time limit cuts the search short.
        progress: Gets a `Progress` now and then.
        options: Those of `NTSPOptimizer`, for the sampling solvers. Their settlement has the exact
            solver's bound, and its payoff as `details["baseline"]`.
    """
    solver = chosen_solver(solver, require_batch(batch))
    value_weight = share("value_weight", value_weight)
    if solver != "exact":
        options |= {"value_weight": value_weight, "time_limit": time_limit, "seed": seed}
        return _sampled(batch, solver, progress, options)
    if options:
        raise ValueError(f"the exact solver samples nothing, and takes no {', '.join(options)}")
    clock = Clock(time_limit)
    answer = solve_exactly(batch, payoff_shares(batch, value_weight), clock, progress)
    return conclude(
        batch,
        answer.settled,
        solver=solver,
        value_weight=value_weight,
        pledges=answer.pledges,
        upper_bound=answer.upper_bound,
        details={"engine": answer.engine, **({"interrupted": True} if clock.interrupted else {})},
    )


def chosen_solver(solver: str, batch: Batch) -> str:
    if one_of("solver", solver, SOLVERS) != "auto":
        return solver
    return "qtsa" if len(batch) <= LARGEST_AUTO_QTSA else "exact"


def _sampled(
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
    from qiskit_ntsp.optimizers.uniform import UniformSearch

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
