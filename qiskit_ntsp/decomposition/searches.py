"""The ways of improving the incumbent, and which of them gets the next worker."""

from collections import Counter
from collections.abc import Callable

from qiskit_ntsp.decomposition.books import Books
from qiskit_ntsp.decomposition.bound import Bound
from qiskit_ntsp.decomposition.context import Context
from qiskit_ntsp.decomposition.portfolio import Portfolio
from qiskit_ntsp.decomposition.resolving import MIXES, NEIGHBOURHOODS, Resolving
from qiskit_ntsp.decomposition.sub_solvers import SubSolver
from qiskit_ntsp.decomposition.walks import ANNEALING, CHAINS, DIVES, Walks
from qiskit_ntsp.decomposition.workers import Task

_FIRST_DIVES = 2  # a free one, and one that only adds to the incumbent
# Shares of the run: the longest wait for the first dives, and what a user's solver has alone.
_WAITING, _ALONE = 0.6, 0.7
_LONGEST_WAIT = 1_800.0  # seconds, for a run without a limit
_MOST_VAIN_MIXES = 2  # in a row, after which they take their turn with the rest
_EMPTY_TURN = 0.01  # the seconds charged to a kind that finds nothing to do


class Searches:
    """`on_gain` gets the name of the solver of each answer, and what that gained.

    `books` allow for parts, and `whole` ones do not. Without `local_search` there are only
    sub-batches.
    """

    def __init__(
        self,
        context: Context,
        books: Books,
        whole: Books,
        solver: SubSolver,
        local_search: bool,
        on_gain: Callable[[str, float], None],
    ) -> None:
        self._budget, self._solver, self._on_gain = context.budget, solver, on_gain
        self._local_search, self._has_parts = local_search, books is not whole
        self._portfolio = Portfolio()
        self._running: Counter[str] = Counter()
        self._vain_mixes = 0
        self.resolving = Resolving(context, books, solver, self._record)
        on_guide = self.resolving.add_guide if local_search else lambda guide: None
        self._walks = Walks(context, whole, on_guide, self._record)

    @property
    def has_annealed(self) -> bool:
        return self._walks.has_annealed

    def task(self, bound: Bound) -> Task | None:
        kinds = self._open_walks(bound) + self._open_neighbourhoods(bound)
        if not kinds:
            return None
        kind = next((kind for kind in self._urgent() if kind in kinds), None)
        kind = kind or self._portfolio.choose(kinds)
        if kind in NEIGHBOURHOODS:
            task = self.resolving.task(kind, bound.margins)
        else:
            task = self._walks.task(kind, bound.relaxed)
        self._running[kind] += task is not None
        if task is None:
            self._portfolio.record(kind, 0, _EMPTY_TURN)
        return task

    def _urgent(self) -> list[str]:
        """The first dives and annealings decide the largest trades. Mixes gain most, or nothing."""
        walks = self._walks
        if walks.dives:
            return [DIVES] * (walks.dives < _FIRST_DIVES) + [ANNEALING] * (not walks.annealings)
        is_mixing = self._vain_mixes < _MOST_VAIN_MIXES
        return [DIVES] + [MIXES] * is_mixing + [ANNEALING] * walks.is_lengthening

    def _has_spent(self, share: float) -> bool:
        return self._budget.spent > min(share * self._budget.total, _LONGEST_WAIT)

    def _open_walks(self, bound: Bound) -> list[str]:
        walks, kinds = self._walks, []
        if self._local_search:
            kinds += [ANNEALING] * (walks.has_time_to_anneal or not walks.has_annealed)
            kinds += [CHAINS] * walks.has_annealed
        # A user's solver settles no parts, so they follow it.
        if self._local_search or (self._solver.local and self._has_spent(_ALONE)):
            kinds += [DIVES] * (bound.relaxed is not None)
        return [kind for kind in kinds if not self._running[kind]]

    def _open_neighbourhoods(self, bound: Bound) -> list[str]:
        # Before the first dives they would settle parts a few at a time.
        awaits_dives = self._has_parts and self._local_search and self._walks.dives < _FIRST_DIVES
        is_busy = self._solver.local and any(self._running[kind] for kind in NEIGHBOURHOODS)
        if is_busy or (awaits_dives and not self._has_spent(_WAITING)):
            return []
        return self.resolving.open_kinds(has_margins=bound.margins is not None)

    def _record(self, kind: str, gain: float, spent: float) -> None:
        self._running[kind] -= 1
        if kind in (MIXES, ANNEALING):  # an annealing brings new answers to mix
            self._vain_mixes = self._vain_mixes + 1 if kind == MIXES and not gain else 0
        self._portfolio.record(kind, gain, spent)
        self._on_gain(self._solver.name if kind in NEIGHBOURHOODS else kind, gain)
