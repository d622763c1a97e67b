"""`what_if`: hands the analysis of scenarios its solver, and its workers."""

from collections.abc import Iterator, Mapping
from contextlib import closing
from functools import partial
from typing import Any

from qiskit_ntsp._arguments import seed_number
from qiskit_ntsp._choices import LARGEST_AUTO_QTSA
from qiskit_ntsp._clock import Clock, Progress
from qiskit_ntsp._executors import given_executor
from qiskit_ntsp.analysis import outcomes
from qiskit_ntsp.analysis.outcomes import Outcome
from qiskit_ntsp.analysis.scenarios import Scenario, applied
from qiskit_ntsp.decomposition.hybrid import default_time_limit
from qiskit_ntsp.settlement.batch import Batch, require_batch
from qiskit_ntsp.settlement.checking import conclude, require_valid
from qiskit_ntsp.settlement.result import Settlement
from qiskit_ntsp.solvers import chosen_solver, solve
from qiskit_ntsp.solvers.options import HYBRID_OPTIONS, SOLVER_OPTIONS, demands
from qiskit_ntsp.solvers.pool import measured

_WORKERS = ("executor", "scheduler", "workers")
# With any other option a solve may hold a device or a user's object, and so stays in this process.
_PORTABLE = ("solver", "value_weight", "time_limit", "seed", "work_limit", "sub_batch_size")


def what_if(batch: Batch, scenarios: Mapping[str, Scenario], **options: Any) -> dict[str, Outcome]:
    """The outcome of each scenario, beside one base settlement of the unchanged batch.

    Each starts from the base and changes as little as it needs, so an empty scenario moves
    nothing and more cash never lowers the payoff.

    Args:
        batch: The unchanged batch.
        scenarios: Each under its name.
        options: Those of `solve`, but no `checkpoint`. A settlement given as `start` is the base,
            which is otherwise solved first. A limit of time or work holds for the base and for
            each scenario. Scenarios are shared among the `workers`, the `executor` or the
            `scheduler`.

    Raises:
        ValueError: Before any solve, where a scenario names something that the batch lacks.
    """
    _check(require_batch(batch), scenarios)
    options = {name: value for name, value in options.items() if value is not None}
    progress, start = options.pop("progress", None), options.pop("start", None)
    if unknown := sorted(options.keys() - {*SOLVER_OPTIONS, *_PORTABLE}):
        raise TypeError(f"what_if has no option {', '.join(unknown)}")
    if "checkpoint" in options:
        raise ValueError("what_if takes no checkpoint; give a finished settlement as the start")
    if "seed" in options:
        options["seed"] = seed_number(options["seed"])
    Clock(options.get("time_limit"))  # so that a bad limit is refused before it is shared out
    solver = _solver(batch, options)
    if solver == "exact" and options.get("solver") != "exact":
        # With parts, a proof can take hours even on a small batch.
        options.setdefault("time_limit", default_time_limit(len(batch)))
    options["solver"] = solver
    workers = {name: options.pop(name, None) for name in _WORKERS}
    if _is_hybrid(batch, options):
        options |= {name: value for name, value in workers.items() if value is not None}
    base = _finished(solve(batch, **options)) if start is None else _given(batch, start, options)
    found = {name: base for name, scenario in scenarios.items() if scenario == Scenario()}
    left = {name: scenario for name, scenario in scenarios.items() if name not in found}
    for name, settlement in _settlements(batch, base, left, options, workers):
        found[name] = settlement
        if progress:
            progress(Progress(len(found) / len(scenarios), settlement.payoff))
    found = outcomes.with_more_cash_no_worse(batch, base, scenarios, found)
    return {name: outcomes.outcome(batch, base, scenarios[name], found[name]) for name in scenarios}


def _check(batch: Batch, scenarios: Mapping[str, Scenario]) -> None:
    is_mapping = isinstance(scenarios, Mapping)
    if not is_mapping or not all(isinstance(each, Scenario) for each in scenarios.values()):
        raise TypeError("expected a mapping from names to scenarios, such as {'less': Scenario()}")
    for name, scenario in scenarios.items():
        try:
            applied(batch, scenario)
        except ValueError as error:
            raise ValueError(f"scenario {name!r}: {error}") from None


def _solver(batch: Batch, options: Mapping[str, Any]) -> str:
    """Sampling would only add noise, so `auto` samples only where an option asks for it."""
    solver = options.get("solver", "auto")
    others = {k: v for k, v in options.items() if k not in (*_PORTABLE, *_WORKERS)}
    if solver != "auto" or demands(others):
        return solver
    asks_for_hybrid = options.keys() & {*HYBRID_OPTIONS} - {*_WORKERS}
    return "hybrid" if asks_for_hybrid or len(batch) > LARGEST_AUTO_QTSA else "exact"


def _is_hybrid(batch: Batch, options: Mapping[str, Any]) -> bool:
    return chosen_solver(options["solver"], batch) == "hybrid"


def _given(batch: Batch, start: Settlement, options: Mapping[str, Any]) -> Settlement:
    choice, pledges = require_valid(batch, start)
    if (weight := options.get("value_weight", start.value_weight)) == start.value_weight:
        return start
    return conclude(batch, choice, solver=start.solver, value_weight=weight, pledges=pledges)


def _finished(settlement: Settlement) -> Settlement:
    """A search that was cut short would pass for an effect."""
    if settlement.details.get("interrupted"):
        raise KeyboardInterrupt
    return settlement


def _settlements(
    batch: Batch,
    base: Settlement,
    scenarios: dict[str, Scenario],
    options: dict[str, Any],
    workers: dict[str, Any],
) -> Iterator[tuple[str, Settlement]]:
    alone = {name: value for name, value in options.items() if name not in _WORKERS}
    with given_executor(*workers.values()) as (pool, count):
        is_worth_sharing = len(scenarios) > 1 and count > 1 and len(batch) > LARGEST_AUTO_QTSA
        if alone.keys() <= {*_PORTABLE} and (pool is not None or is_worth_sharing):
            options = alone | ({"workers": 1} if _is_hybrid(batch, options) else {})
            count = min(count, len(scenarios))
        else:
            pool, count = None, 1
        with closing(measured(partial(_run, batch, base, options), scenarios, pool, count)) as runs:
            yield from ((name, run["settlement"]) for name, run in runs)


def _run(
    batch: Batch, base: Settlement, options: dict[str, Any], scenario: Scenario
) -> dict[str, Any]:
    def solver(changed: Batch, start: Settlement, share: float) -> Settlement:
        own: dict[str, Any] = options | {"value_weight": start.value_weight}
        if _is_hybrid(batch, own):
            own["start"] = start
            if not own.keys() & {"time_limit", "work_limit"}:
                own["time_limit"] = default_time_limit(len(changed))
        own |= {name: own[name] * share for name in ("time_limit", "work_limit") if own.get(name)}
        return _finished(solve(changed, **own))

    return {"settlement": outcomes.scenario_settlement(batch, base, scenario, solver)}
