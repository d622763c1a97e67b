"""Synthetic programs with equalities, each with its optimum from HiGHS or by construction."""

import numpy as np
from qiskit_optimization import QuadraticProgram
from scipy.optimize import Bounds, LinearConstraint, milp


def program(costs, equalities, totals, limits=(), caps=(), upper=1, optimum=None):
    """A minimisation, and its optimum."""
    problem = QuadraticProgram()
    for most in np.broadcast_to(upper, len(costs)).tolist():
        problem.binary_var() if most == 1 else problem.integer_var(0, most)
    problem.minimize(linear=costs)
    for rows, sense, sides in ((equalities, "==", totals), (limits, "<=", caps)):
        for row, side in zip(rows, sides, strict=True):
            problem.linear_constraint(row, sense, float(side))
    if optimum is None:
        rows = [LinearConstraint(equalities, totals, totals)]
        rows += [LinearConstraint(limits, ub=caps)] if len(caps) else []
        exact = {"integrality": 1, "bounds": Bounds(0, upper), "options": {"mip_rel_gap": 0}}
        optimum = round(milp(costs, constraints=rows, **exact).fun)
    return problem, optimum


def one_hot(groups, size):
    return np.kron(np.eye(groups), np.ones(size))


def choices(rng):
    """One of five in each of twelve groups, under two budgets."""
    weights = rng.integers(1, 100, (2, 60))
    values = weights.sum(axis=0) + rng.integers(0, 40, 60)
    return program(-values, one_hot(12, 5), np.ones(12), weights, [550, 550])


def fixed_count(rng):
    """Fifteen of sixty, under three budgets."""
    weights = rng.integers(1, 100, (3, 60))
    values = weights.sum(axis=0) + rng.integers(0, 60, 60)
    return program(-values, np.ones((1, 60)), [15], weights, [700] * 3)


def assignment(rng):
    rows = np.vstack([one_hot(9, 9), np.tile(np.eye(9), 9)])
    return program(rng.integers(1, 100, 81), rows, np.ones(18))


def machines(rng):
    """Fifteen jobs, each on one of four machines of limited capacity."""
    loads = np.tile(np.eye(4), 15) * rng.integers(5, 26, 60)
    return program(rng.integers(10, 50, 60), one_hot(15, 4), np.ones(15), loads, loads.sum(1) // 5)


def partition(rng):
    """Sixty sets, among them three partitions of twenty items."""
    planted = [np.eye(6)[rng.permutation(20) % 6].T for _ in range(3)]
    others = rng.permuted(np.tile(np.arange(20), (42, 1)), axis=1) < rng.integers(1, 5, (42, 1))
    sets = rng.permutation(np.vstack([*planted, others]))
    return program(sets.sum(axis=1) * 10 + rng.integers(0, 20, 60), sets.T, np.ones(20))


def transport(rng):
    """Whole amounts up to 15, from four sources to four sinks."""
    rows = np.vstack([one_hot(4, 4), np.tile(np.eye(4), 4)])
    return program(rng.integers(1, 30, 16), rows, rows @ rng.integers(0, 10, 16), upper=15)


def market_split(rng, rows, has_slack=False):
    """Cornuéjols and Dawande's shape, with a planted solution. Slack makes it a minimisation."""
    size = 10 * (rows - 1)
    weights = rng.integers(0, 100, (rows, size))
    totals = weights @ rng.permutation(np.arange(size) % 2)
    if not has_slack:
        return program(np.zeros(size), weights, totals, optimum=0)
    costs, upper = np.repeat([0, 1], [size, rows]), [*[1] * size, *totals]
    return program(costs, np.hstack([weights, np.eye(rows)]), totals, upper=upper, optimum=0)


FAMILIES = {
    "One-hot choices": choices,
    "Fixed count": fixed_count,
    "Assignment": assignment,
    "Jobs on machines": machines,
    "Set partition": partition,
    "Transport": transport,
    **{
        f"Market split, {rows} × {10 * rows - 10}": lambda rng, rows=rows: market_split(rng, rows)
        for rows in (3, 4, 5, 6, 7)
    },
    "Market split, 4 × 30, with slack": lambda rng: market_split(rng, 4, True),
}
