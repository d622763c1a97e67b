"""Reads an LP file with HiGHS, since Qiskit's own reader needs CPLEX."""

import highspy
import numpy as np
from qiskit_optimization import QuadraticProgram
from scipy import sparse


def read_binary_program(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    lp = highs.getLp()
    columns = lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_
    rows = sparse.csc_array(columns, shape=(lp.num_row_, lp.num_col_)).toarray()
    problem = QuadraticProgram(path.stem)
    for name in lp.col_names_:
        problem.binary_var(name)
    for row, lower, upper in zip(rows, lp.row_lower_, lp.row_upper_, strict=True):
        sense = "==" if lower == upper else ">=" if np.isinf(upper) else "<="
        problem.linear_constraint(row, sense, lower if sense == ">=" else upper)
    goal = problem.maximize if lp.sense_ == highspy.ObjSense.kMaximize else problem.minimize
    goal(lp.offset_, np.array(lp.col_cost_))
    return problem
