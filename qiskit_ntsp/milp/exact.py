"""The exact solver: solves in floats, checks in integers, and solves again until both agree."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from qiskit_ntsp._arrays import Floats
from qiskit_ntsp._clock import Clock, Progress, ProgressCallback
from qiskit_ntsp.milp.cplex import run_cplex
from qiskit_ntsp.milp.digits import largest_coefficients, split_rows
from qiskit_ntsp.milp.formulation import formulate, read_answer, write_answer
from qiskit_ntsp.milp.highs import FEW_CUTS, SUB_PROGRAMS, WITHOUT_HEURISTICS, run_highs
from qiskit_ntsp.milp.program import IntegerProgram, Rows
from qiskit_ntsp.milp.relaxation import SolverState, in_floats
from qiskit_ntsp.milp.trimming import trimmed
from qiskit_ntsp.settlement.batch import Batch
from qiskit_ntsp.settlement.choice import Choice
from qiskit_ntsp.settlement.collateral import Pledges
from qiskit_ntsp.settlement.rules import valid_pledges

_DIGIT_BASE = 1024
_TOLERANCE, _ROUNDING = 1e-8, 1e-12
_SMALL_LOSS, _LAST_UNITS_SECONDS = 1e-4, 2.0  # by rounding parts; and the time to win it back
_FINE_SECONDS = 30.0  # for the tries after the first, where the user sets no limit


@dataclass
class ExactAnswer:
    """The best valid answer so far, with a proven bound."""

    choice: Choice
    upper_bound: float
    pledges: Pledges = field(default_factory=dict)
    payoff: float = 0.0
    engine: str = "HiGHS"


class Rival:
    """Another search, in another thread. It reads the `latest` answer, and may `offer` its own."""

    def __init__(self) -> None:
        self.latest: ExactAnswer | None = None
        self.offer: tuple[Choice, Pledges] | None = None


def solve_exactly(
    batch: Batch,
    shares: Floats,
    clock: Clock,
    progress: ProgressCallback | None = None,
    start: Choice | None = None,
    rival: Rival | None = None,
    **options: Any,
) -> ExactAnswer:
    """Maximise the settled `shares` until the optimum is proven or the clock runs out.

    With a good choice to `start` from, the solver is HiGHS on one core, with these `options`.
    Without a `rival` it is then asked only for a better answer, and its bound is not checked.
    """
    best = ExactAnswer(Choice.nothing(len(batch)), upper_bound=float(shares.sum()))
    if start is not None:
        options = WITHOUT_HEURISTICS | (SUB_PROGRAMS if rival else FEW_CUTS) | options
    with clock.interruptible():
        program: IntegerProgram | None = formulate(batch, shares) if len(batch) else None
        bounds_hold = True
        while program is not None and not clock.expired:
            attempt = _Attempt(batch, program, best, bounds_hold, options)
            attempt.run(clock, progress, start, rival)
            if attempt.rejected is None or attempt.loss <= _TOLERANCE:
                break
            is_close = attempt.loss <= _SMALL_LOSS
            if is_close and start is not None and rival is None:
                break
            # To prove the last unit of a fine part can take hours.
            if program.parts.has_fine and "mip_max_nodes" not in options:
                if is_close:
                    clock = clock.part(_LAST_UNITS_SECONDS + clock.elapsed)
                elif clock.limit == math.inf:
                    clock = clock.part(_FINE_SECONDS + 3 * clock.elapsed)
            program, is_equivalent = _without(program, attempt.rejected)
            bounds_hold &= is_equivalent
    return best


class _Attempt:
    """One run of a floating-point solver. `rejected` is its last answer, if that is invalid.

    `loss` is the share of that answer's worth which it cost to make it valid.
    """

    def __init__(
        self,
        batch: Batch,
        program: IntegerProgram,
        best: ExactAnswer,
        bounds_hold: bool,
        options: dict[str, Any],
    ) -> None:
        self._batch = batch
        self._program = program
        self._floats = in_floats(program)
        self._best = best
        self._bounds_hold = bounds_hold
        self._options = options
        self._offered = 0.0
        self.rejected: Floats | None = None
        self.loss = math.inf

    def run(
        self,
        clock: Clock,
        progress: ProgressCallback | None,
        start: Choice | None,
        rival: Rival | None,
    ) -> None:
        best = self._best

        def tick() -> None:
            if self._bounds_hold:
                bound = state.bound / self._floats.objective_scale
                best.upper_bound = max(best.payoff, min(best.upper_bound, bound))
            if progress:
                progress(Progress(clock.done, best.payoff, best.upper_bound))
            if rival:
                self._exchange(rival, state)

        state, began, before = SolverState(self._consider, tick), clock.elapsed, best.upper_bound
        if start is None and run_cplex(self._floats, clock, state):
            best.engine = "CPLEX"
        else:
            self._run_highs(clock, state, start)
            seconds = math.inf if "mip_max_nodes" in self._options else 1 + clock.elapsed - began
            is_checked = start is None or rival is not None
            if state.is_optimal and is_checked and self._is_refuted(clock.part(seconds)):
                best.upper_bound, state = before, SolverState(self._consider, tick)
                self._run_highs(clock, state, best.choice, presolve="off")
        is_proven = state.is_optimal and not self._floats.gap
        if is_proven and self.rejected is None and self._bounds_hold:
            best.upper_bound = best.payoff
        tick()

    def _run_highs(
        self, clock: Clock, state: SolverState, start: Choice | None, **more: Any
    ) -> None:
        values = None
        if start is not None:
            values = self._values(start, valid_pledges(self._batch, start) or {})
        run_highs(self._floats, clock, state, values, **(self._options | more))

    def _is_refuted(self, clock: Clock) -> bool:
        """HiGHS's presolve can cut the optimum off, so a proof is tried once more without it."""
        best, rejected, claimed = self._best, self.rejected, self._best.payoff
        if rejected is None:
            state = SolverState(self._consider, lambda: None)
            self._run_highs(clock, state, best.choice, presolve="off")
        self.rejected = rejected
        return best.payoff > claimed + _TOLERANCE

    def _exchange(self, rival: Rival, state: SolverState) -> None:
        rival.latest = replace(self._best)
        if (offer := rival.offer) is not None:
            payoff = self._worth(offer[0])
            if payoff > max(self._best.payoff, self._offered) + _TOLERANCE:
                self._offered, state.offer = payoff, self._values(*offer)

    def _values(self, choice: Choice, pledges: Pledges) -> Floats:
        values = write_answer(self._program, choice, pledges)
        return np.pad(values, (0, len(self._program.objective) - len(values)))  # the carries

    def _worth(self, choice: Choice) -> float:
        return choice.worth(self._batch.transactions, self._program.objective[: len(self._batch)])

    def _consider(self, scaled: Floats) -> None:
        batch, values = self._batch, scaled * self._floats.column_scale
        choice, proposed = read_answer(self._program, values)
        pledges = valid_pledges(batch, choice, proposed)
        if pledges is None and len(choice.split):
            choice = trimmed(batch, choice, proposed)
            pledges = valid_pledges(batch, choice, proposed)
        self.rejected, self.loss = values, math.inf
        if pledges is not None:
            payoff, claimed = self._worth(choice), float(self._program.objective @ values)
            self.loss = (claimed - payoff) / (claimed or 1) if len(self._program.parts.terms) else 0
            if self.loss <= _ROUNDING:
                self.rejected = None
            if payoff >= self._best.payoff:
                vars(self._best).update(choice=choice, pledges=pledges, payoff=payoff)


def _without(program: IntegerProgram, rejected: Floats) -> tuple[IntegerProgram, bool]:
    """A program that no longer admits these values, and whether it surely keeps all valid ones."""
    if len(program.loose):
        return replace(program, loose=program.loose[:0]), True
    broken = program.broken_rows(rejected)
    blurred = broken[largest_coefficients(program)[broken] > _DIGIT_BASE]
    if len(blurred):
        return split_rows(program, blurred, _DIGIT_BASE), True
    # Rounding cannot be helped, so this one choice is ruled out, perhaps wrongly.
    columns = np.append(np.arange(program.transactions), program.parts.switch)
    is_on = rejected[columns] > 0.5
    cut = Rows.of("cut", [0], int(is_on.sum()) - 1, (0, columns, np.where(is_on, 1, -1)))
    return replace(program, rows=Rows.joined([program.rows, cut])), False
