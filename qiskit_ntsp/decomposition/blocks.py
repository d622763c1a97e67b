"""Tightens a relaxation's bound, by solving whole securities in whole numbers.

The rows of other securities, and of cash, are priced by the relaxation's duals. A variable that is
in several blocks, such as a basket, has a copy in each, and its objective is split so that the
blocks' linear bounds add up to the relaxation's. So whatever a block falls short of its own linear
bound comes off the whole.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from qiskit_ntsp._arrays import Floats, Ints
from qiskit_ntsp.decomposition.budget import Allowance
from qiskit_ntsp.milp.cuts import FRACTIONAL
from qiskit_ntsp.milp.highs import FEW_CUTS, WITHOUT_HEURISTICS, run_highs
from qiskit_ntsp.milp.linear import LinearRelaxation
from qiskit_ntsp.milp.relaxation import FloatProgram, SolverState

_BLOCK_VARIABLES = 150  # small securities share a block, since starting HiGHS costs more than they
_OPTIONS = {"mip_max_nodes": 100, "mip_allow_restart": False, "presolve": "off", **FEW_CUTS}
_GAP_PER_VARIABLE = 2e-4  # where an average variable is worth 10


@dataclass(frozen=True)
class Block:
    program: FloatProgram
    columns: Ints
    linear_bound: float


def split(relaxation: LinearRelaxation, security: Ints, least: Floats) -> Iterator[Block]:
    """The largest first. Those that the relaxation solves are left out.

    `security` is each row's, or −1. `least` is each variable's smallest part, or 0.
    """
    program, duals = relaxation.program, relaxation.duals
    rows = np.flatnonzero(security >= 0)
    shape = security.max(initial=-1) + 1, len(security)
    gather = sparse.csr_array((np.ones(len(rows)), (security[rows], rows)), shape=shape)
    uses = gather @ abs(program.matrix)
    is_too_small = (relaxation.values > FRACTIONAL) & (relaxation.values < least - FRACTIONAL)
    sizes = np.diff(uses.indptr) * (uses @ (relaxation.is_fractional | is_too_small) > 0)
    block = np.append(_packed(sizes), -1)[security]
    order = np.argsort(block, kind="stable")
    starts = np.searchsorted(block[order], np.arange(block.max(initial=-1) + 1))
    members = np.split(order, starts)[1:]
    columns = [np.unique(program.matrix[own].indices) for own in members]
    copies = np.bincount(np.concatenate([rows[:0], *columns]), minlength=len(program.upper))
    margins = relaxation.reduced_costs / np.maximum(1, copies)
    for own, used in zip(members, columns, strict=True):
        whole_rows, limit, upper = program.matrix[own], program.limit[own], program.upper[used]
        entries = whole_rows.data, np.searchsorted(used, whole_rows.indices), whole_rows.indptr
        matrix = sparse.csr_array(entries, shape=(len(own), len(used)))
        part = replace(
            program,
            objective=duals[own] @ matrix + margins[used],
            lower=program.lower[used],
            upper=upper,
            is_integer=program.is_integer[used],
            matrix=matrix,
            limit=limit,
            column_scale=np.ones(len(used)),
            row_scale=np.ones(len(own)),
            least=least[used] if least[used].any() else None,
        )
        yield Block(part, used, float(duals[own] @ limit + margins[used].clip(0) @ upper))


def _packed(sizes: Ints) -> Ints:
    order, block = np.argsort(-sizes, kind="stable"), np.full(len(sizes), -1)
    order = order[sizes[order] > 0]
    before = np.cumsum(sizes[order]) - sizes[order]
    block[order] = np.unique(before // _BLOCK_VARIABLES, return_inverse=True)[1]
    return block


def solve_block(block: FloatProgram, allowance: Allowance) -> tuple[Floats | None, float]:
    """The best values found, and a bound on the block's objective."""
    found: list[Floats | None] = [None]
    state = SolverState(found.append, lambda: None)
    gap = {"mip_abs_gap": _GAP_PER_VARIABLE * len(block.upper)}
    run_highs(block, allowance.clock, state, None, **WITHOUT_HEURISTICS, **_OPTIONS, **gap)
    # Only an error of the solver's would find no answer possible, since the empty one is.
    return found[-1], state.bound if found[-1] is not None else np.inf
