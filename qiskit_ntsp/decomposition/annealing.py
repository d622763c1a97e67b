"""Builds a valid choice quickly, and a very good one by annealing."""

import numpy as np

from qiskit_ntsp._clock import Clock
from qiskit_ntsp.decomposition.moves import PRICE, STIFFNESS, State, make_moves, repair
from qiskit_ntsp.decomposition.network import CASH_LEG, LEVEL, Books
from qiskit_ntsp.settlement.tables import Flags, Floats, Ints

_HEAT = 0.15, 0.02  # first and last, as a part of the share of the trade that starts a move
_CASH_PLAY = (
    1.0,
    1e-3,
)  # the shortage that doubles a typical price, as a part of the account's swing
_PRICE_STEP = 0.3
_MOVES_PER_PRICING = 0.3  # for each trade
_SETTLED_ODDS = 0.05  # of starting a move, against a failed trade's
_LONGEST_MOVE = 60
_MOVES_AT_ONCE = 20_000
_FORBIDDING = 1e6  # a stiffness at which one cent short outweighs the whole payoff


def construct(
    books: Books, wished: Flags, rng: np.random.Generator, *, greedy: bool = False
) -> Flags:
    """A valid choice near the wished one, which may break any rule.

    A `greedy` construction fails what it must and adds what fits, with no further search.
    """
    return _Walk(books, wished, rng, 1 if greedy else _LONGEST_MOVE).finish()


def anneal(books: Books, start: Flags, clock: Clock, rng: np.random.Generator) -> Flags:
    """A valid choice, cooled over the clock's whole time.

    Heat is in proportion to the trade that starts a move, so trades of every size move at once.
    Cash may run short at first, and is held to ever smaller shortages as its prices are learnt.
    """
    walk = _Walk(books, start, rng, _LONGEST_MOVE)
    shares, tariff, legs = books.network.shares, walk.state.tariff, books.network.trades
    amounts = legs[:, CASH_LEG].astype(np.float64)
    cent = 0.5 * shares.sum() / max(1.0, amounts.sum())
    ends = legs[:, CASH_LEG + 1], legs[:, CASH_LEG + 2]
    swing = np.sqrt(1 + sum(np.bincount(end, amounts**2, len(tariff)) for end in ends))
    while not clock.expired:
        done = clock.done or 0.0
        tariff[:, STIFFNESS] = cent / (swing * _between(_CASH_PLAY, done))
        surplus = tariff[:, STIFFNESS] * walk.state.nodes[: len(tariff), LEVEL]
        tariff[:, PRICE] = np.maximum(0, tariff[:, PRICE] - _PRICE_STEP * surplus.clip(-cent, cent))
        odds = np.cumsum(shares * np.where(walk.state.settled, _SETTLED_ODDS, 1))
        count = 1 + int(_MOVES_PER_PRICING * len(shares))
        starts = np.searchsorted(odds, (np.arange(count) + rng.random(count)) * odds[-1] / count)
        starts = starts.clip(max=len(shares) - 1)
        heat = shares[starts] * _between(_HEAT, done)
        for first in range(0, count, _MOVES_AT_ONCE):
            if not clock.expired:
                walk.move(*(part[first : first + _MOVES_AT_ONCE] for part in (starts, heat)))
    return walk.finish()


def _between(ends: tuple[float, float], done: float) -> float:
    return ends[0] * (ends[1] / ends[0]) ** done


class _Walk:
    """A choice whose positions and links hold, but perhaps not its cash."""

    def __init__(
        self, books: Books, start: Flags, rng: np.random.Generator, longest_move: int
    ) -> None:
        self._books, self._rng = books, rng
        self._trail = np.zeros(longest_move, dtype=np.int64)
        tariff = np.zeros((books.accounts, 2))
        tariff[:, STIFFNESS] = 1e-100
        self.state = State(start[books.order], np.zeros_like(start), books.nodes(start), tariff)
        repair(books.network, self.state, books.accounts, self._seed())

    def _seed(self) -> int:
        return int(self._rng.integers(2**32))

    def move(self, starts: Ints, heat: Floats) -> None:
        make_moves(self._books.network, self.state, starts, heat, self._trail, self._seed())

    def finish(self) -> Flags:
        """Fail what cash cannot pay for, and then settle what still fits."""
        tariff, shares = self.state.tariff, self._books.network.shares
        tariff[:, PRICE] = 0
        repair(self._books.network, self.state, 0, self._seed())
        tariff[:, STIFFNESS] = _FORBIDDING
        for _ in range(2):
            failed = np.flatnonzero(~self.state.settled)
            self.move(failed[np.argsort(-shares[failed])], np.zeros(len(failed)))
        return self.state.settled[self._books.rank]
