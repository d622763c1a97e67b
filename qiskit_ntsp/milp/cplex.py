"""Runs CPLEX, where it is installed and its licence allows the program's size."""

from importlib.util import find_spec

import numpy as np

from qiskit_ntsp._clock import Clock
from qiskit_ntsp.milp.relaxation import FloatProgram, SolverState

_OVER_FREE_EDITION_LIMIT = 1016
_OPTIMAL = (101, 102, 115)  # the last breaks a row within tolerance, which the exact check judges


def run_cplex(program: FloatProgram, clock: Clock, state: SolverState) -> bool:
    """Whether CPLEX could take the program."""
    if find_spec("cplex") is None:
        return False
    import cplex

    with cplex.Cplex() as model:
        for stream in ("log", "results", "warning", "error"):
            getattr(model, f"set_{stream}_stream")(None)
        model.objective.set_sense(model.objective.sense.maximize)
        model.variables.add(
            obj=program.objective.tolist(),
            lb=program.lower.tolist(),
            ub=program.upper.tolist(),
            types="".join(np.where(program.is_integer, "I", "C")),
        )
        model.linear_constraints.add(senses="L" * len(program.limit), rhs=program.limit.tolist())
        entries = program.matrix.tocoo()
        if entries.nnz:
            model.linear_constraints.set_coefficients(
                zip(entries.row.tolist(), entries.col.tolist(), entries.data.tolist(), strict=True)
            )
        model.parameters.mip.tolerances.mipgap.set(0)
        model.parameters.mip.tolerances.absmipgap.set(max(1e-6, program.gap))
        model.parameters.mip.tolerances.integrality.set(0)
        model.parameters.timelimit.set(min(clock.remaining, 1e75))
        try:
            model.solve()  # it handles Ctrl-C itself, and keeps its best answer
        except cplex.exceptions.CplexSolverError as error:
            if error.args[2] == _OVER_FREE_EDITION_LIMIT:
                return False
            raise
        solution = model.solution
        aborted = (solution.status.MIP_abort_feasible, solution.status.MIP_abort_infeasible)
        if solution.get_status() in aborted:
            clock.interrupt()
        if solution.is_primal_feasible():
            state.is_optimal = solution.get_status() in _OPTIMAL
            state.bound = solution.MIP.get_best_objective()
            state.on_answer(np.array(solution.get_values()))
    return True
