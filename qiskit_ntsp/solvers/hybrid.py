"""Sets the hybrid solver up, and hands it the solver of its sub-batches."""

from typing import Any

import numpy as np

from qiskit_ntsp._arguments import Seed, seed_number, whole_number
from qiskit_ntsp._clock import Clock, ProgressCallback
from qiskit_ntsp.decomposition.hybrid import Hybrid, default_time_limit, load_kernels
from qiskit_ntsp.decomposition.workers import open_workers
from qiskit_ntsp.settlement.batch import Batch
from qiskit_ntsp.settlement.ledger import payoff_shares
from qiskit_ntsp.settlement.result import Settlement, conclude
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
    **sampling: Any,
) -> Settlement:
    seed, limit = (
        seed_number(seed),
        default_time_limit(len(batch)) if time_limit is None else time_limit,
    )
    Clock(limit)
    size = None if sub_batch_size is None else whole_number("sub_batch_size", sub_batch_size)
    if sub_solver is not None:
        refuse("with a sub_solver, the hybrid solver", sampling)
    elif demands(sampling):
        from qiskit_ntsp.optimizers.ntsp import NTSPOptimizer

        sub_solver = NTSPOptimizer(seed=seed, **sampling)
    # Annealing would leave a user's solver nothing to gain.
    local_search = sub_solver is None if local_search is None else local_search

    def on_device_spent() -> None:
        if not local_search:  # so nothing else can improve the answer
            clock.limit = clock.elapsed

    with (
        open_sub_solver(sub_solver, size, batch, limit, on_device_spent) as solver,
        open_workers(executor, scheduler, workers) as pool,
    ):
        load_kernels()
        clock, shares = Clock(limit), payoff_shares(batch, value_weight)
        search = Hybrid(batch, shares, clock, np.random.default_rng(seed), solver, local_search)
        search.run(pool, progress)
    settled, pledges = search.incumbent.answer
    notes = {"interrupted": clock.interrupted, "lost_tasks": pool.lost}
    settlement = conclude(
        batch,
        settled,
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
