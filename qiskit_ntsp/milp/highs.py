"""Runs HiGHS."""

import threading
from typing import Any

import highspy
import numpy as np

from qiskit_ntsp._arrays import Floats
from qiskit_ntsp._clock import Clock
from qiskit_ntsp.milp.relaxation import FloatProgram, SolverState

_TICK_SECONDS = 0.1
_GRACE_SECONDS = 1.0

# With a good start, HiGHS's own heuristics cost more time than they save.
WITHOUT_HEURISTICS = {
    "threads": 1,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_detect_symmetry": False,
}
# The heuristics that solve a part of the program. On a whole batch they find what annealing misses.
SUB_PROGRAMS = {f"mip_heuristic_run_{name}": True for name in ("rens", "rins", "root_reduced_cost")}
FEW_CUTS = {"mip_pool_soft_limit": 10}  # for a small program, where branching is cheaper


def load(program: FloatProgram, clock: Clock, **options: Any) -> highspy.Highs:
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "time_limit": clock.remaining, **options}.items():
        highs.setOptionValue(name, value)
    matrix, lower, kinds = program.matrix, program.lower, program.is_integer.astype(np.int32)
    if program.least is not None:
        lower = np.maximum(lower, program.least)
        kinds[program.least > 0] = int(highspy.HighsVarType.kSemiContinuous)
    highs.passModel(
        *(matrix.shape[1], matrix.shape[0], matrix.nnz),
        *(int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMaximize), 0.0),
        *(program.objective, lower, program.upper),
        *(np.full(matrix.shape[0], -np.inf), program.limit),
        *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data),
        kinds,
    )
    return highs


def run_highs(
    program: FloatProgram,
    clock: Clock,
    state: SolverState,
    start: Floats | None = None,
    **options: Any,
) -> None:
    """`start` has a good value for every variable. `options` are HiGHS's own.

    HiGHS would complete a partial start in a run of its own, whose bound looks like the real one.
    """
    defaults = {"mip_rel_gap": 0.0, "mip_abs_gap": max(1e-6, program.gap)}
    highs = load(program, clock, **(defaults | options))
    answers: list[Any] = []
    finished, abandoned = threading.Event(), threading.Event()

    def poll(event: Any) -> None:
        if abandoned.is_set() or clock.expired:
            event.interrupt()
        else:
            state.bound = min(state.bound, event.data_out.mip_dual_bound)

    def run() -> None:
        try:
            if start is not None:
                values = start / program.column_scale
                highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), values)
            highs.run()
        finally:
            finished.set()

    def pass_on_answers() -> None:
        while answers:
            state.on_answer(answers.pop(0))

    def take_offer(event: Any) -> None:
        if (offer := state.offer) is not None:
            state.offer = None
            event.data_in.setSolution(offer / program.column_scale)

    highs.cbMipInterrupt.subscribe(poll)
    highs.cbMipUserSolution.subscribe(take_offer)
    highs.cbMipImprovingSolution.subscribe(
        lambda event: answers.append(np.array(event.data_out.mip_solution))
    )
    # HiGHS can go minutes without looking at the time or for Ctrl-C, so it gets its own thread.
    threading.Thread(target=run, name="ntsp-highs").start()
    try:
        with clock.interruptible():
            while not finished.wait(_TICK_SECONDS) and not clock.expired:
                pass_on_answers()
                state.on_tick()
    finally:
        abandoned.set()
    has_ended = finished.wait(_GRACE_SECONDS)
    pass_on_answers()
    if has_ended and highs.getSolution().value_valid:
        state.is_optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        if program.is_integer.any() or program.least is not None:
            state.bound = min(state.bound, highs.getInfo().mip_dual_bound)
        state.on_answer(np.array(highs.getSolution().col_value))
