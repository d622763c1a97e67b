"""A user's function or optimizer, as the hybrid solver's solver of sub-batches."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import Any

import numpy as np

from qiskit_ntsp._arrays import Floats
from qiskit_ntsp._clock import Clock
from qiskit_ntsp.decomposition.sub_solvers import SubSolver, highs_solver
from qiskit_ntsp.settlement.batch import Batch
from qiskit_ntsp.settlement.choice import Choice

_SAMPLED_SIZE = 40


@contextmanager
def open_sub_solver(
    given: Any, size: int | None, batch: Batch, time_limit: float, on_spent: Callable[[], None]
) -> Iterator[SubSolver]:
    """For the whole run. On exit a device's job is cancelled, and its session closed.

    `on_spent` is called, in the worker's thread, when the device's time is used up.
    """
    if given is None:
        yield highs_solver(size)
    elif callable(given):
        yield _by_function(given, size or _SAMPLED_SIZE)
    else:
        from qiskit_ntsp.optimizers.ntsp import NTSPOptimizer
        from qiskit_ntsp.optimizers.sub_batches import SubBatchSampler

        if not isinstance(given, NTSPOptimizer):
            raise TypeError(f"sub_solver must be an NTSPOptimizer or a function, got {given!r}")
        size = max(1, min(size or _SAMPLED_SIZE, len(batch)))
        with closing(SubBatchSampler(given, size, time_limit, on_spent)) as sampler:
            yield SubSolver("qtsa", sampler.solve, sampler.size)


def _by_function(function: Callable[[Batch, Floats], Any], size: int) -> SubSolver:
    def solve(batch: Batch, shares: Floats, start: Choice, clock: Clock) -> Choice:
        settled = set(function(batch, shares))
        if unknown := settled.difference(batch.transaction_ids):
            raise ValueError(f"sub_solver must return identifiers, got {unknown.pop()!r}")
        return Choice.whole(np.array([name in settled for name in batch.transaction_ids]))

    return SubSolver(getattr(function, "__name__", "sub_solver"), solve, size)
