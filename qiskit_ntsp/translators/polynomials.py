"""Any `QuadraticProgram`, or `OptimizationProblem` of qiskit-addon-opt-mapper, as arrays.

The two have the same parts. The second adds spins and terms of higher order. A spin `s` becomes
the bit `(s + 1) / 2`.
"""

import math
import sys
from collections import defaultdict
from fractions import Fraction
from itertools import product
from typing import Any

import numpy as np
from qiskit_optimization import INFINITY, QuadraticProgram
from scipy import sparse

from qiskit_ntsp._arrays import Flags, Floats
from qiskit_ntsp.cost.program_cost import NO_FACTOR, Encoding, Polynomials

_Terms = dict[tuple[int, ...], float]  # a coefficient for each product of variables
_LARGEST_BOUND = 2**53


def is_program(problem: Any) -> bool:
    # Whoever has such a problem has imported its package, which is optional and slow to load.
    mapper = sys.modules.get("qiskit_addon_opt_mapper")
    return isinstance(problem, (QuadraticProgram, getattr(mapper, "OptimizationProblem", ())))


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
        [0 if _is_spin(it) else math.ceil(it.lowerbound) for it in problem.variables],
        [math.floor(it.upperbound) for it in problem.variables],
    )


def own_values(problem: QuadraticProgram, values: Floats) -> Floats:
    """Decoded values, with each spin at −1 or 1."""
    return np.where([_is_spin(it) for it in problem.variables], 2 * values - 1, values)


def objective_at(problem: QuadraticProgram, x: Floats) -> float:
    objective = problem.objective
    if objective.linear.coefficients.nnz or objective.quadratic.coefficients.nnz:
        return float(objective.evaluate(x))
    # `evaluate` refuses a program that only asks for a feasible point.
    terms = _terms(objective).items()
    return float(objective.constant + sum(value * x[list(key)].prod() for key, value in terms))


def polynomials_of(problem: QuadraticProgram) -> tuple[Polynomials, Flags]:
    """The objective to maximise and each constraint's excess, and which are equalities."""
    constraints: list[Any] = [*problem.linear_constraints, *problem.quadratic_constraints]
    constraints += getattr(problem, "higher_order_constraints", [])
    signs = [-problem.objective.sense.value]
    signs += [-1 if constraint.sense.name == "GE" else 1 for constraint in constraints]
    size = problem.get_num_vars()
    spins = {at for at, variable in enumerate(problem.variables) if _is_spin(variable)}
    products: dict[tuple[int, ...], int] = {}
    entries, constants = [], []
    for row, part in enumerate([problem.objective, *constraints]):
        terms = {(): -constraints[row - 1].rhs if row else 0.0, **_terms(part)}
        terms = _without_spins(terms, spins) if spins else terms
        constants.append(terms.pop((), 0.0))
        for key, value in terms.items():
            column = key[0] if len(key) == 1 else size + products.setdefault(key, len(products))
            entries.append((row, column, value))
    row_of, column_of, values = np.array(entries, dtype=np.float64).reshape(-1, 3).T
    places = row_of.astype(np.int64), column_of.astype(np.int64)
    signed = values * np.array(signs)[places[0]]
    order = max(map(len, products), default=2)
    factors = [key + (NO_FACTOR,) * (order - len(key)) for key in products]
    rows = Polynomials(
        constant=np.array(constants, dtype=np.float64) * signs,
        matrix=sparse.csr_array((signed, places), shape=(len(signs), size + len(products))),
        products=np.array(factors, dtype=np.int64).reshape(-1, order),
    )
    return rows, np.array([constraint.sense.name == "EQ" for constraint in constraints], dtype=bool)


def _is_spin(variable: Any) -> bool:
    return variable.vartype.name == "SPIN"


def _terms(part: Any) -> _Terms:
    terms: _Terms = {(column,): value for column, value in part.linear.to_dict().items()}
    terms |= part.quadratic.to_dict() if hasattr(part, "quadratic") else {}
    for expression in getattr(part, "higher_order", {}).values():
        terms |= expression.to_dict()
    return terms


def _without_spins(terms: _Terms, spins: set[int]) -> _Terms:
    """With `2b − 1` for each spin. The sums are exact, so that decimals stay as written."""
    expanded: dict[tuple[int, ...], Fraction] = defaultdict(Fraction)
    for key, value in terms.items():
        choices = [((at, 2), (None, -1)) if at in spins else ((at, 1),) for at in key]
        for choice in product(*choices):
            factors = tuple(at for at, _ in choice if at is not None)
            expanded[factors] += Fraction(repr(float(value))) * math.prod(k for _, k in choice)
    return {key: float(value) for key, value in expanded.items() if value}
