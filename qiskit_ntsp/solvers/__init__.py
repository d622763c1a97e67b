"""`solve`: any solver, by its name."""

from collections.abc import Callable
from dataclasses import replace
from numbers import Integral
from typing import TYPE_CHECKING, Any

from qiskit_ntsp._arguments import Seed, one_of, share
from qiskit_ntsp._choices import LARGEST_AUTO_QTSA, SOLVERS
from qiskit_ntsp._clock import Clock, ProgressCallback
from qiskit_ntsp.io.atomic import StrPath
from qiskit_ntsp.milp.exact import solve_exactly
from qiskit_ntsp.settlement.batch import Batch, require_batch
from qiskit_ntsp.settlement.checking import conclude
from qiskit_ntsp.settlement.payoff import DEFAULT_VALUE_WEIGHT, payoff_shares
from qiskit_ntsp.settlement.result import Settlement
from qiskit_ntsp.solvers.options import HYBRID_OPTIONS, SOLVER_OPTIONS, refuse
from qiskit_ntsp.solvers.sampled import solve_sampled

if TYPE_CHECKING:  # the classical solvers start without Qiskit
    from qiskit.circuit import QuantumCircuit
    from qiskit.primitives import BaseSamplerV2
    from qiskit.providers import BackendV2

    from qiskit_ntsp.circuits.ansatz import Ansatz
    from qiskit_ntsp.optimizers.presets import Preset
    from qiskit_ntsp.optimizers.run import Iteration


def solve(
    batch: Batch,
    *,
    solver: str = "auto",
    value_weight: float = DEFAULT_VALUE_WEIGHT,
    time_limit: float | None = None,
    seed: Seed = None,
    progress: ProgressCallback | None = None,
    sampler: "BaseSamplerV2 | None" = None,
    backend: "BackendV2 | str | None" = None,
    pass_manager: Any = None,
    preset: "str | Preset | None" = None,
    ansatz: "str | Ansatz | QuantumCircuit | None" = None,
    reps: int | None = None,
    shots: int | None = None,
    iterations: int | None = None,
    search: Any = None,
    polish: bool | None = None,
    mitigation: str | None = None,
    callback: "Callable[[Iteration], object] | None" = None,
    max_qubits: int | None = None,
    mode: str | None = None,
    max_device_seconds: float | None = None,
    checkpoint: StrPath | None = None,
    start: Settlement | None = None,
    work_limit: float | None = None,
    sub_solver: Any = None,
    sub_batch_size: int | None = None,
    local_search: bool | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Any = None,
) -> Settlement:
    """The best valid settlement that a solver finds. Ctrl-C returns the best so far.

    Args:
        batch: What to settle.
        solver: `"qtsa"` (the variational algorithm), `"q-inspired"` (its product ansatz, sampled
            classically), `"random"` (uniform outcomes, unpolished), `"exact"` (the integer
            program) or `"hybrid"` (for large batches). `"auto"` is `"qtsa"` up to 50 transactions
            and `"hybrid"` above. Where the baseline beats `"qtsa"`, `"auto"` returns the baseline's
            answer, as that of `"exact"`, with the other's payoff in `details["sampled"]`.
        value_weight: The weight of value against volume in the payoff.
        time_limit: In seconds, for the search. Only `"hybrid"` has a default: a second for each
            thousand transactions, from 10 seconds to 45 minutes.
        seed: The same seed gives the same settlement, where no time limit ends the search. A
            whole number is kept as `details["seed"]`.
        progress: Gets a `Progress` now and then.
        checkpoint: A file that keeps the run as it goes, and from which the same call resumes.
        start: A settlement for `"hybrid"` to begin from. With it, `"auto"` takes that solver.
        work_limit: For `"hybrid"`, in place of time: a seed then gives the same settlement on any
            number of workers.
        sub_solver: An `NTSPOptimizer` or a function that solves the sub-batches of `"hybrid"`.
        sub_batch_size: Their number of transactions.
        local_search: Whether `"hybrid"` also anneals. By default, only without a `sub_solver`.
        workers: How many cores `"hybrid"` uses, or how many workers of the next two.
        scheduler: The address of a Dask scheduler.
        executor: A Dask client, or any `concurrent.futures.Executor`.

    The options from `sampler` to `max_device_seconds` are those of `NTSPOptimizer`. A sampling
    solver's settlement has the exact solver's bound, and its payoff as `details["baseline"]`. With
    `"hybrid"`, they send the sub-batches to such an optimizer.
    """
    arguments = locals().copy()
    options = {name: arguments[name] for name in SOLVER_OPTIONS if arguments[name] is not None}
    chosen = chosen_solver(solver, require_batch(batch), has_start=start is not None)
    common: dict[str, Any] = {
        "value_weight": share("value_weight", value_weight),
        "time_limit": time_limit,
        "seed": seed,
    }
    if chosen == "hybrid":
        from qiskit_ntsp.solvers.hybrid import solve_hybrid

        if solver == "auto" and "sub_solver" not in options:
            options.setdefault("local_search", True)  # also where sub-batches are sampled
        return _with_seed(solve_hybrid(batch, progress, **common, **options), seed)
    if chosen == "exact":
        refuse("the exact solver", options)
        found = _solve_exact(batch, common["value_weight"], Clock(time_limit), progress)
        return _with_seed(found, seed)
    # With `auto`, one call must serve batches of any size.
    unused = {name: options.pop(name) for name in HYBRID_OPTIONS if name in options}
    refuse(f"the {chosen} solver", {} if solver == "auto" else unused)
    found = solve_sampled(batch, chosen, progress, options | common, is_auto=solver == "auto")
    return _with_seed(found, seed)


def _with_seed(settlement: Settlement, seed: Seed) -> Settlement:
    if not isinstance(seed, Integral):
        return settlement
    return replace(settlement, details={"seed": int(seed), **settlement.details})


def chosen_solver(solver: str, batch: Batch, *, has_start: bool = False) -> str:
    if one_of("solver", solver, SOLVERS) != "auto":
        return solver
    return "qtsa" if len(batch) <= LARGEST_AUTO_QTSA and not has_start else "hybrid"


def _solve_exact(
    batch: Batch, value_weight: float, clock: Clock, progress: ProgressCallback | None
) -> Settlement:
    answer = solve_exactly(batch, payoff_shares(batch, value_weight), clock, progress)
    return conclude(
        batch,
        answer.choice,
        solver="exact",
        value_weight=value_weight,
        pledges=answer.pledges,
        upper_bound=answer.upper_bound,
        details={"engine": answer.engine, **({"interrupted": True} if clock.interrupted else {})},
    )
