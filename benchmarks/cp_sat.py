"""CP-SAT on a batch's whole integer program. OR-Tools cannot share a process with highspy."""

import argparse

import numpy as np
from ortools.sat.python import cp_model

from qiskit_ntsp import read_batch
from qiskit_ntsp._executors import available_cores
from qiskit_ntsp.milp.formulation import formulate
from qiskit_ntsp.settlement.payoff import payoff_shares

SCALE = 10**10

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("batch")
    parser.add_argument("seconds", type=float)
    options = parser.parse_args()
    batch = read_batch(options.batch)
    program, model = formulate(batch, payoff_shares(batch, 0.5)), cp_model.CpModel()
    variables = np.array([model.new_int_var(0, int(most), "") for most in program.upper])
    rows, starts, total = program.rows, program.rows.starts, cp_model.LinearExpr.weighted_sum
    for row, limit in enumerate(rows.limit.tolist()):
        entries = slice(starts[row], starts[row + 1])
        model.add(
            total(variables[rows.column[entries]].tolist(), rows.value[entries].tolist()) <= limit
        )
    model.maximize(
        total(variables.tolist(), np.rint(program.objective * SCALE).astype(int).tolist())
    )
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = options.seconds
    solver.parameters.num_workers = available_cores()
    status = solver.solve(model)
    payoff = (
        solver.objective_value / SCALE if status in (cp_model.OPTIMAL, cp_model.FEASIBLE) else 0
    )
    bound = solver.best_objective_bound / SCALE
    print(f"{solver.status_name(status)}: payoff {payoff:.6f}, bound {bound:.6f}")
