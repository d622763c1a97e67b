"""Sets the hybrid solver up, and hands it the solver of its sub-batches."""

import warnings
from typing import Any

import numpy as np

from qiskit_ntsp._arguments import Seed, positive_number, seed_number, whole_number
from qiskit_ntsp._clock import Clock, ProgressCallback
from qiskit_ntsp.decomposition.budget import Budget
from qiskit_ntsp.decomposition.checkpoint import Checkpoint
from qiskit_ntsp.decomposition.hybrid import Hybrid, default_time_limit, load_kernels
from qiskit_ntsp.decomposition.workers import PATIENCE, open_workers
from qiskit_ntsp.io.atomic import StrPath
from qiskit_ntsp.settlement.batch import Batch
from qiskit_ntsp.settlement.checking import conclude, in_rows
from qiskit_ntsp.settlement.choice import Choice
from qiskit_ntsp.settlement.collateral import Pledges
from qiskit_ntsp.settlement.payoff import payoff_shares
from qiskit_ntsp.settlement.result import Settlement, require_settlement
from qiskit_ntsp.solvers.options import demands, refuse
from qiskit_ntsp.solvers.sub_solver import open_sub_solver


def solve_hybrid(
    batch: Batch,
    progress: ProgressCallback | None,
    *,
    value_weight: float,
    time_limit: float | None,
    seed: Seed,
    sub_solver: Any = None,
    sub_batch_size: int | None = None,
    local_search: bool | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Any = None,
    start: Settlement | None = None,
    checkpoint: StrPath | None = None,
    work_limit: float | None = None,
    **sampling: Any,
) -> Settlement:
    seed = seed_number(seed)
    work = None if work_limit is None else positive_number("work_limit", work_limit)
    limit = Clock(
        default_time_limit(len(batch)) if time_limit is None and not work else time_limit
    ).limit
    earlier = None if start is None else _earlier_answer(batch, start)
    size = None if sub_batch_size is None else whole_number("sub_batch_size", sub_batch_size)
    if sub_solver is not None:
        refuse("with a sub_solver, the hybrid solver", sampling)
    elif demands(sampling):
        from qiskit_ntsp.optimizers.ntsp import NTSPOptimizer

        sub_solver = NTSPOptimizer(seed=seed, **sampling)
    # Annealing would leave a user's solver nothing to gain.
    local_search = sub_solver is None if local_search is None else local_search
    saved = None if checkpoint is None else Checkpoint(checkpoint, batch, value_weight)
    patience = min(PATIENCE, max(PATIENCE / 4, limit / 2))

    def on_device_spent() -> None:
        search.end_sub_batches()
        if not local_search:  # so nothing else can improve the answer
            clock.limit = clock.elapsed

    with (
        open_sub_solver(sub_solver, size, batch, limit, on_device_spent) as solver,
        open_workers(executor, scheduler, workers, in_turn=bool(work), patience=patience) as pool,
    ):
        load_kernels()
        clock, shares = Clock(limit), payoff_shares(batch, value_weight)
        rng = np.random.default_rng(seed)
        search = Hybrid(batch, shares, Budget(clock, work), rng, solver, local_search)
        if saved is not None:
            search.keep_in(saved)
        if earlier is not None:
            search.start_from(*earlier)
        search.run(pool, progress)
    choice, pledges = search.incumbent.answer
    notes = {"interrupted": clock.interrupted, "lost_tasks": pool.lost}
    settlement = conclude(
        batch,
        choice,
        solver="hybrid",
        value_weight=value_weight,
        pledges=pledges,
        upper_bound=search.upper_bound,
        details={name: note for name, note in notes.items() if note} | search.details(),
    )
    if search.has_failed:
        from qiskit_ntsp.devices.failures import SamplingError

        failure = SamplingError(f"the solver of the sub-batches keeps failing: {pool.local_error}")
        failure.result = settlement
        raise failure from pool.local_error
    return settlement


def _earlier_answer(batch: Batch, start: Settlement) -> tuple[Choice, Pledges]:
    choice, pledges = in_rows(batch, require_settlement(start))
    if unknown := len(set(start.settled)) - choice.settled.sum():
        warnings.warn(f"{unknown:,} transactions of the start are not in this batch", stacklevel=4)
    return choice, pledges
