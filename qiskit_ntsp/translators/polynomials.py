"""Any `QuadraticProgram` as arrays."""

import math
from typing import Any

import numpy as np
from qiskit_optimization import INFINITY, QuadraticProgram
from scipy import sparse

from qiskit_ntsp._arrays import Flags
from qiskit_ntsp.cost.program_cost import Encoding, Polynomials

_LARGEST_BOUND = 2**53


def unsupported_variables(problem: QuadraticProgram) -> list[str]:
    """One sentence for each variable that has no encoding in bits."""
    faults = []
    for variable in problem.variables:
        low, high = variable.lowerbound, variable.upperbound
        if variable.vartype.name == "CONTINUOUS":
            faults.append(f"{variable.name} is continuous")
        elif max(-low, high) >= min(INFINITY, _LARGEST_BOUND):
            faults.append(f"{variable.name} needs a lower and an upper bound within ±2^53")
        elif math.ceil(low) > math.floor(high):
            faults.append(f"{variable.name} has no whole number between its bounds")
    return faults


def encoding_of(problem: QuadraticProgram) -> Encoding:
    return Encoding(
        [math.ceil(variable.lowerbound) for variable in problem.variables],
        [math.floor(variable.upperbound) for variable in problem.variables],
    )


def polynomials_of(problem: QuadraticProgram) -> tuple[Polynomials, Flags]:
    """The objective to maximise and each constraint's excess, and which are equalities."""
    constraints: list[Any] = [*problem.linear_constraints, *problem.quadratic_constraints]
    signs = [-problem.objective.sense.value]
    signs += [-1 if constraint.sense.name == "GE" else 1 for constraint in constraints]
    size = problem.get_num_vars()
    pairs: dict[tuple[int, int], int] = {}
    entries = []
    for row, part in enumerate([problem.objective, *constraints]):
        entries += [(row, column, value) for column, value in part.linear.to_dict().items()]
        products: Any = part.quadratic.to_dict() if hasattr(part, "quadratic") else {}
        for pair, value in products.items():
            entries.append((row, size + pairs.setdefault(pair, len(pairs)), value))
    row_of, column_of, values = np.array(entries, dtype=np.float64).reshape(-1, 3).T
    places = row_of.astype(np.int64), column_of.astype(np.int64)
    signed = values * np.array(signs)[places[0]]
    rows = Polynomials(
        constant=np.array([0.0, *(-constraint.rhs for constraint in constraints)]) * signs,
        matrix=sparse.csr_array((signed, places), shape=(len(signs), size + len(pairs))),
        pairs=np.array(list(pairs), dtype=np.int64).reshape(-1, 2),
    )
    return rows, np.array([constraint.sense.name == "EQ" for constraint in constraints], dtype=bool)
