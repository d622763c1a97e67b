"""What solves a sub-batch."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from qiskit_ntsp.decomposition.budget import Allowance
from qiskit_ntsp.milp.exact import solve_exactly
from qiskit_ntsp.settlement.batch import Batch
from qiskit_ntsp.settlement.tables import Flags, Floats

_HIGHS_SIZE, _HIGHS_MIXED_SIZE = 300, 2_000
HIGHS = "HiGHS"


@dataclass(frozen=True)
class SubSolver:
    """`solve(batch, shares, start, limit)` says which of a sub-batch's transactions settle.

    A `local` one is the user's. It is called in this process, for one sub-batch at a time, and its
    limit is the run's `Clock`. Any other gets an `Allowance`.
    """

    name: str
    solve: Callable[[Batch, Floats, Flags, Any], Any]
    size: int
    local: bool = True
    mixed_size: int | None = (
        None  # where two choices differ, and the most that any other may grow to
    )


def _by_highs(batch: Batch, shares: Floats, start: Flags, allowance: Allowance) -> Flags:
    options = allowance.highs_options
    return solve_exactly(batch, shares, allowance.clock, start=start, **options).settled


def highs_solver(size: int | None) -> SubSolver:
    return SubSolver(HIGHS, _by_highs, size or _HIGHS_SIZE, False, size or _HIGHS_MIXED_SIZE)
