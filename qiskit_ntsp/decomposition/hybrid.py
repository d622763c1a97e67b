"""The hybrid solver: annealing, sub-batches and the bound share the workers and one incumbent."""

from contextlib import suppress
from functools import cache, partial
from typing import Any

import numpy as np

from qiskit_ntsp._clock import Clock, Progress, ProgressCallback
from qiskit_ntsp.decomposition.annealing import anneal, construct
from qiskit_ntsp.decomposition.bound import Bound
from qiskit_ntsp.decomposition.incumbent import Incumbent
from qiskit_ntsp.decomposition.network import Books
from qiskit_ntsp.decomposition.sub_solvers import HIGHS, SubBatches, SubSolver
from qiskit_ntsp.decomposition.workers import Task, Workers
from qiskit_ntsp.milp.exact import ExactAnswer, solve_exactly
from qiskit_ntsp.settlement.batch import Batch
from qiskit_ntsp.settlement.generator import generate_batch
from qiskit_ntsp.settlement.tables import Flags, Floats

# Each annealing is longer than the last, up to where mixing two gains more than one twice as long.
_FIRST_ANNEAL, _LONGEST_ANNEAL = 1e-5, 1.2e-4  # seconds for each transaction
_GROWTH, _MOST_OF_REST = 8, 0.6
_WHOLE_AT_ONCE, _WHOLE_AT_LAST = 2_000, 20_000
_PROVEN = 1e-10
_TICK_SECONDS = 0.1
_GRACE_SECONDS = 0.3
_MOST_ROWS = 200


def default_time_limit(size: int) -> float:
    """A second for each thousand transactions, from 10 seconds up to T2S's 45 minutes."""
    return min(max(10.0, size / 1_000), 45 * 60.0)


@cache
def load_kernels() -> None:
    """So that compiling, which a new installation does once, takes no time from a search."""
    batch = generate_batch(10, seed=0)
    shares = np.full(len(batch), 0.1)
    possible = Bound(batch, shares, Clock(), lambda guide: None).possible
    construct(Books(batch, shares), possible, np.random.default_rng(0))


class Hybrid:
    def __init__(
        self,
        batch: Batch,
        shares: Floats,
        clock: Clock,
        rng: np.random.Generator,
        solver: SubSolver,
        local_search: bool,
    ) -> None:
        self._batch, self._shares, self._clock, self._rng = batch, shares, clock, rng
        self._solver = solver
        self._books = Books(batch, shares)
        self.incumbent = Incumbent(batch, shares, self._books.flows)
        self.upper_bound = float(shares.sum())
        self._tally: dict[str, dict[str, Any]] = {}
        self._history: list[dict[str, float]] = []
        on_gain = partial(self._count, solver.name)
        self._sub_batches = SubBatches(solver, self.incumbent, self._books, on_gain, rng)
        self._anneal_seconds = _FIRST_ANNEAL * len(batch)
        self._may_anneal = local_search
        self._may_solve_whole = local_search and not solver.local and len(batch) <= _WHOLE_AT_LAST
        self._bound: Bound | None = None

    def run(self, workers: Workers, progress: ProgressCallback | None) -> None:
        with self._clock.interruptible():
            self._construct(np.ones(len(self._batch), dtype=bool))
            if self._note(progress) > _PROVEN:
                self._search(workers, progress)
        self._clock.limit = self._clock.elapsed  # which stops every task
        with suppress(KeyboardInterrupt):
            workers.finish(_GRACE_SECONDS + len(self._batch) * 3e-6)
        self._note(None)

    def _search(self, workers: Workers, progress: ProgressCallback | None) -> None:
        bound = self._bound = Bound(self._batch, self._shares, self._clock, self._on_guide)
        self._construct(bound.possible)
        while self._note(progress) > _PROVEN and not (self._clock.expired or self.has_failed):
            if self._may_anneal:
                workers.submit(self._annealing())
            while workers.has_room and (task := self._task(bound)) is not None:
                workers.submit(task)
            workers.collect(min(_TICK_SECONDS, self._clock.remaining))

    @property
    def has_failed(self) -> bool:
        """Whether a user's solver keeps raising errors."""
        return self._solver.local and self._sub_batches.has_failed

    def details(self) -> dict[str, Any]:
        step = -(-len(self._history) // _MOST_ROWS)
        return {"sub_batches": self._tally, "progress": self._history[::-step][::-1]}

    def _task(self, bound: Bound) -> Task | None:
        size, settled = len(self._batch), self.incumbent.settled
        if self._may_solve_whole and (size <= _WHOLE_AT_ONCE or bound.is_final):
            self._may_solve_whole = False
            arguments = self._batch, self._shares, self._clock.part(), None, settled
            return Task(solve_exactly, arguments, self._on_whole)
        sub_batch = partial(self._sub_batches.task, self._clock)
        # Mixes gain most, and a user's solver must not wait for the bound.
        is_urgent = self._sub_batches.has_mixes or self._solver.local
        return (sub_batch() if is_urgent else None) or bound.task(settled) or sub_batch()

    def _construct(self, wished: Flags) -> None:
        settled = construct(self._books, wished, self._rng, greedy=not self._may_anneal)
        self._count("construction", self.incumbent.replace(settled))

    def _annealing(self) -> Task:
        self._may_anneal = False
        size, remaining = len(self._batch), self._clock.remaining
        seconds = min(self._anneal_seconds, _LONGEST_ANNEAL * size, _MOST_OF_REST * remaining)
        self._anneal_seconds = seconds * _GROWTH
        arguments = (
            self._books,
            self.incumbent.settled,
            self._clock.part(seconds),
            self._rng.spawn(1)[0],
        )
        return Task(anneal, arguments, self._on_annealed, local=True)

    def _on_annealed(self, settled: Flags | None) -> None:
        if settled is None:
            return
        before = self.incumbent.settled
        gain = self.incumbent.replace(settled)
        self._count("annealing", gain)
        self._sub_batches.add_guide(before if gain else settled)
        self._may_anneal = self._clock.remaining > 5 * _FIRST_ANNEAL * len(self._batch)

    def _on_guide(self, guide: Flags) -> None:
        if not self._solver.local:
            self._sub_batches.add_guide(guide)

    def _on_whole(self, answer: ExactAnswer | None) -> None:
        if answer is not None:
            self._count(HIGHS, self.incumbent.replace(answer.settled, answer.pledges))
            self.upper_bound = min(self.upper_bound, answer.upper_bound)

    def _count(self, name: str, gain: float) -> None:
        tally = self._tally.setdefault(name, {"calls": 0, "improvements": 0, "gain": 0.0})
        tally["calls"] += 1
        tally["improvements"] += gain > 0
        tally["gain"] += gain

    def _note(self, progress: ProgressCallback | None) -> float:
        """Record and report the state. Returns the gap."""
        payoff = self.incumbent.payoff
        bound = self._bound.value if self._bound else self.upper_bound
        self.upper_bound = max(payoff, min(self.upper_bound, bound))
        row = {"payoff": payoff, "upper_bound": self.upper_bound}
        if not self._history or not row.items() <= self._history[-1].items():
            self._history.append({"seconds": round(self._clock.elapsed, 3), **row})
        if progress:
            progress(Progress(self._clock.done, payoff, self.upper_bound))
        return self.upper_bound - payoff
