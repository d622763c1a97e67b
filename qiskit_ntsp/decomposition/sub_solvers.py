"""What solves a sub-batch."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from qiskit_ntsp._arrays import Floats
from qiskit_ntsp.decomposition.budget import Allowance
from qiskit_ntsp.milp.exact import solve_exactly
from qiskit_ntsp.settlement.batch import Batch
from qiskit_ntsp.settlement.choice import Choice

_HIGHS_SIZE, _HIGHS_MIXED_SIZE = 300, 2_000
HIGHS = "HiGHS"


@dataclass(frozen=True)
class SubSolver:
    """`solve(batch, shares, start, limit)` says which of a sub-batch's transactions settle.

    A `local` one is the user's. It is called in this process, for one sub-batch at a time, and its
    limit is the run's `Clock`. Any other gets an `Allowance`. `mixed_size` is for where two choices
    differ, and is the most that another neighbourhood may grow to.
    """

    name: str
    solve: Callable[[Batch, Floats, Choice, Any], Choice]
    size: int
    local: bool = True
    mixed_size: int | None = None


def _by_highs(batch: Batch, shares: Floats, start: Choice, allowance: Allowance) -> Choice:
    options = allowance.highs_options
    return solve_exactly(batch, shares, allowance.clock, start=start, **options).choice


def highs_solver(size: int | None) -> SubSolver:
    return SubSolver(HIGHS, _by_highs, size or _HIGHS_SIZE, False, size or _HIGHS_MIXED_SIZE)
