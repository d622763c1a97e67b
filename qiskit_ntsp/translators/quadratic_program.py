"""A batch as a `QuadraticProgram`, and the way back."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from qiskit_optimization import QuadraticProgram

from qiskit_ntsp.milp.formulation import write_answer
from qiskit_ntsp.milp.program import IntegerProgram
from qiskit_ntsp.settlement.batch import Batch
from qiskit_ntsp.settlement.checking import in_rows
from qiskit_ntsp.settlement.payoff import DEFAULT_VALUE_WEIGHT
from qiskit_ntsp.settlement.result import Settlement
from qiskit_ntsp.translators.named_program import NamedProgram

_ORIGIN = "_ntsp_origin"


@dataclass(frozen=True)
class Origin:
    """What a program was made from."""

    batch: Batch
    value_weight: float
    program: IntegerProgram
    content: tuple[Any, ...]

    def values(self, settlement: Settlement) -> np.ndarray:
        """The value of each of the program's variables in a settlement."""
        values = write_answer(self.program, *in_rows(self.batch, settlement)).tolist()
        rows, starts = self.program.rows, self.program.rows.starts
        # A carry is the last entry of the row that brings it in.
        for row in np.flatnonzero(np.diff(starts)):
            *others, last = range(starts[row], starts[row + 1])
            if rows.column[last] == len(values):
                total = sum(int(rows.value[k]) * int(values[rows.column[k]]) for k in others)
                values.append(-((total - int(rows.limit[row])) // int(rows.value[last])))
        return np.array(values, dtype=np.float64)


def to_quadratic_program(
    batch: Batch, *, value_weight: float = DEFAULT_VALUE_WEIGHT
) -> QuadraticProgram:
    """The model of `to_docplex` as a `QuadraticProgram`, which `NTSPOptimizer` also solves."""
    named = NamedProgram(batch, value_weight)
    problem = QuadraticProgram("ntsp")
    for name, lower, upper in named.variables():
        if (lower, upper) == (0, 1):
            problem.binary_var(name)
        else:
            problem.integer_var(lower, upper, name)
    for name, terms, limit in named.rows():
        problem.linear_constraint(terms, "<=", limit, name)
    problem.maximize(named.constant, dict(enumerate(named.program.objective.tolist())))
    setattr(problem, _ORIGIN, Origin(batch, value_weight, named.program, _content(problem)))
    return problem


def origin_of(problem: Any) -> Origin | None:
    """`None` unless `to_quadratic_program` made the program and nobody has changed it."""
    origin = getattr(problem, _ORIGIN, None)
    return origin if origin is not None and origin.content == _content(problem) else None


def _content(problem: QuadraticProgram) -> tuple[Any, ...]:
    goal = problem.objective
    return (
        [(v.name, v.vartype, v.lowerbound, v.upperbound) for v in problem.variables],
        [(row.linear.to_dict(), row.sense, row.rhs) for row in problem.linear_constraints],
        (goal.sense, goal.constant, goal.linear.to_dict(), goal.quadratic.to_dict()),
        problem.get_num_quadratic_constraints(),
    )
