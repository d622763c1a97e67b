"""Runs HiGHS."""

import threading
from typing import Any

import highspy
import numpy as np

from qiskit_ntsp._clock import Clock
from qiskit_ntsp.milp.relaxation import FloatProgram, SolverState

_TICK_SECONDS = 0.1
_GRACE_SECONDS = 1.0


def load(program: FloatProgram) -> highspy.Highs:
    """A silent HiGHS that holds the program."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    matrix = program.matrix
    highs.passModel(
        *(matrix.shape[1], matrix.shape[0], matrix.nnz),
        *(int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMaximize), 0.0),
        *(program.objective, program.lower, program.upper),
        *(np.full(matrix.shape[0], -np.inf), program.limit),
        *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data),
        program.is_integer.astype(np.int32),
    )
    return highs


def run_highs(program: FloatProgram, clock: Clock, state: SolverState) -> None:
    highs = load(program)
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.setOptionValue("mip_abs_gap", 1e-6)
    highs.setOptionValue("time_limit", clock.remaining)
    answers: list[Any] = []
    finished, abandoned = threading.Event(), threading.Event()

    def poll(event: Any) -> None:
        if abandoned.is_set() or clock.interrupted:
            event.interrupt()
        else:
            state.bound = min(state.bound, event.data_out.mip_dual_bound)

    def run() -> None:
        try:
            highs.run()
        finally:
            finished.set()

    def pass_on_answers() -> None:
        while answers:
            state.on_answer(answers.pop(0))

    highs.cbMipInterrupt.subscribe(poll)
    highs.cbMipImprovingSolution.subscribe(
        lambda event: answers.append(np.array(event.data_out.mip_solution))
    )
    # HiGHS can go minutes without looking at the time or for Ctrl-C, so it gets its own thread.
    threading.Thread(target=run, name="highs").start()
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
        state.bound = min(state.bound, highs.getInfo().mip_dual_bound)
        state.on_answer(np.array(highs.getSolution().col_value))
