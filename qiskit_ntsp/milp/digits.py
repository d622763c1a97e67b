"""Rewrites a row so that floating point cannot blur it.

One cent in two billion euros is inside any solver's tolerance. Written digit by digit, as in
long addition, the row becomes a few rows with small coefficients and whole-number carries:

    Σ digit₀·v ≤ limit₀ + base·carry₀
    Σ digit₁·v + carry₀ ≤ limit₁ + base·carry₁  …  Σ digitₖ·v + carryₖ₋₁ ≤ limitₖ

Exactly the same whole numbers meet them, so optimum and bound are unchanged.
"""

from dataclasses import replace

import numpy as np

from qiskit_ntsp._arrays import Ints
from qiskit_ntsp.milp.program import IntegerProgram, Rows


def split_rows(program: IntegerProgram, chosen: Ints, base: int) -> IntegerProgram:
    """The program with each chosen row written in digits of `base`."""
    rows, starts = program.rows, program.rows.starts
    lower, upper = program.lower.tolist(), program.upper.tolist()
    blocks = [rows.keep(~np.isin(np.arange(len(rows)), chosen))]
    for row in chosen.tolist():
        columns = rows.column[starts[row] : starts[row + 1]]
        values = rows.value[starts[row] : starts[row + 1]].astype(object)
        signs, rest, limit = np.sign(values), np.abs(values), int(rows.limit[row])
        carry: list[int] = []
        while True:
            is_top = rest.max(initial=0) < base
            column = [*columns.tolist(), *carry]
            value = [*(signs * (rest % base)).tolist(), *[1] * len(carry)]
            rest = rest // base
            limit, own_limit = (0, limit) if is_top else divmod(limit, base)
            if not is_top:
                ends = np.array(value) * np.array([[lower[c], upper[c]] for c in column]).T
                lower.append(np.floor((ends.min(axis=0).sum() - own_limit) / base))
                upper.append(np.ceil((ends.max(axis=0).sum() - own_limit) / base))
                carry = [len(lower) - 1]
                column, value = column + carry, [*value, -base]
            entries = (0, np.array(column, dtype=np.int64), np.array(value, dtype=np.int64))
            blocks.append(Rows.of(rows.kind[row], [rows.subject[row]], own_limit, entries))
            if is_top:
                break
    return replace(
        program,
        objective=np.pad(program.objective, (0, len(lower) - len(program.objective))),
        lower=np.array(lower),
        upper=np.array(upper),
        rows=Rows.joined(blocks),
    )


def largest_coefficients(program: IntegerProgram) -> np.ndarray:
    return program.rows.fold(np.maximum, np.abs(program.rows.value.astype(np.float64)))
