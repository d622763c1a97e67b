"""Builds a valid choice quickly, and a very good one by annealing.

A *move* flips one group, flips others until no position is short, and then adds what has come
within reach. A *sweep* is many moves. A *landing* ends the shortages of cash that prices allowed.

The numbers were tuned together on the synthetic market shapes. Each comment says what a larger or
smaller one would cost.
"""

from dataclasses import dataclass

import numpy as np

from qiskit_ntsp._arrays import Flags, Floats, Ints
from qiskit_ntsp._clock import Clock
from qiskit_ntsp.decomposition.books import Books
from qiskit_ntsp.decomposition.budget import Allowance
from qiskit_ntsp.decomposition.moves import make_moves, repair
from qiskit_ntsp.decomposition.unwinding import unwound
from qiskit_ntsp.encoding.chains import DEEPEST, SPARE_FLIPS
from qiskit_ntsp.encoding.walk import WORK, start_walk, trust_credit

# Heat is the loss that a move may take, as a part of the share of the group that starts it. Any
# hotter undoes the start's large trades; the last few hundredths are left to the cold sweeps.
_HEAT = 0.15, 0.02  # first and last
_LAST_HEAT = 0.01  # at which cash is no longer priced but mended
# Play is the shortage that adds a typical price to an account's, as a part of its swing. At first
# cash must not stop any move, and at last a landing must have little to cover.
_PLAY = 4.0, 2e-3
_PRICED_PART = 0.85  # of an annealing's allowance; the rest is for the landing and cold sweeps
_PRICE_STEP = 0.3  # of the way to the price that a shortage asks for; a whole step oscillates
# The most by which a shortage raises a price. Without such a limit, a large shortage would be
# trapped in the account with the widest swing, since no other could take it over.
_PREMIUM = 2.5
_MOVES_PER_PRICING = 0.1  # for each group: few enough that prices keep up with the choice
_SETTLED_ODDS = 0.2  # of starting a move, against a failed group's, which has more to gain
_LEANING = 0.6  # the odds go with the share to this power: at 1, small trades would never move
_MOVE_WORK, _WORK_PER_SHARE = 200, 0.3  # a large group's move may take longer
# Of that work, for a greedy construction, another one and a descent.
_GREEDY_EFFORT, _BUILDING_EFFORT, _DESCENT_EFFORT = 0.01, 0.3, 3.0
_LANDING_ROUNDS, _LANDING_RISE = 40, 1.3  # together 36,000-fold, past any trade's worth per cent
_DEAR = 30.0  # times a typical price, at which a landing fails far more than it must
_FIRST_PRICE = 0.1  # of a typical one, so that a price of 0 can rise too
_LANDING_SLOPE = 0.2  # of its price, by which a short account's falls until it is covered
_LANDING_MOVES = 0.3  # in a round, for each group that could help
_UNWINDINGS = 8  # each leaves about a third as many accounts short
_MOVES_AT_ONCE = 10_000  # between two looks at the clock
_ROUND_WORK, _LEAST_ROUND_WORK = 0.3, 500  # NumPy's part of a sweep: for each group, and at least
_TRACE = 1e-100  # a stiffness that marks an account as priced, and adds no price
_LEAST_SHARE = 1e-18  # so that a trade worth nothing can still start a move


@dataclass(frozen=True)
class Annealed:
    """A valid choice, and the `guide` from which it was made, which may lack a little cash.

    `dear` are the accounts that are still short, or that only a very high price covered.
    """

    settled: Flags
    guide: Flags
    dear: Flags


def construct(
    books: Books, wished: Flags, clock: Clock, rng: np.random.Generator, *, greedy: bool = False
) -> Flags:
    """A valid choice near the wished one, which may break any rule, however short the time.

    A `greedy` construction fails what it must and adds what fits, with no further search.
    """
    search = _Search(books, wished, rng, None)
    search.settle_up()
    failed = np.flatnonzero(~search.walk.settled)
    failed = failed[np.argsort(-books.network.shares[failed], kind="stable")]
    for first in range(0, len(failed), _MOVES_AT_ONCE):
        search.move(
            failed[first : first + _MOVES_AT_ONCE],
            0,
            effort=_GREEDY_EFFORT if greedy else _BUILDING_EFFORT,
        )
        if clock.expired:
            break
    return search.settled


def adapt(
    books: Books,
    wished: Flags,
    rng: np.random.Generator,
    barred: Flags | None = None,
    *,
    lands: bool = True,
) -> Flags:
    """A valid choice with as much as it can keep of one that nearly holds, and none `barred`.

    Unless it `lands`, it only fails trades.
    """
    search = _Search(books, wished, rng, None, barred=barred)
    if lands:
        search.land()
    search.settle_up()
    return search.settled


def anneal(
    books: Books, start: Flags, mended: Flags, allowance: Allowance, rng: np.random.Generator
) -> Annealed:
    """Cools over the whole allowance.

    Heat is in proportion to the group that starts a move, so groups of every size move at once.
    Cash may run short at first, and is held to ever smaller shortages as its prices are learnt.
    Only the `mended` accounts have no price, and are never short.
    """
    search = _Search(books, start, rng, allowance, mended)
    while (done := search.done / _PRICED_PART) < 1:
        search.reprice(_between(_PLAY, done))
        search.sweep(_between(_HEAT, done))
    guide = search.land()
    is_dear = search.is_dear
    search.settle_up()
    search.sweep(0)
    while (done := search.done) < 1:
        search.sweep(_LAST_HEAT * (1 - done))
    return Annealed(search.settled, guide, is_dear)


def descend(books: Books, start: Flags, allowance: Allowance, rng: np.random.Generator) -> Flags:
    """From a valid choice, by chains that gain and that mend cash too."""
    search = _Search(books, start, rng, allowance, mended=True)
    while search.done < 1:
        search.sweep(0, _DESCENT_EFFORT)
    return search.settled


def _between(ends: tuple[float, float], done: float) -> float:
    return ends[0] * (ends[1] / ends[0]) ** done


class _Search:
    """A choice whose positions and ties hold. Cash is priced, but on the `mended` accounts."""

    def __init__(
        self,
        books: Books,
        start: Flags,
        rng: np.random.Generator,
        allowance: Allowance | None,
        mended: Flags | bool = False,
        barred: Flags | None = None,
    ) -> None:
        self._books, self._network, self._rng = books, books.network, rng
        self._allowance = allowance
        self._choices = np.empty((DEEPEST, 3), dtype=np.int64)
        self._odds = (self._network.shares + _LEAST_SHARE) ** _LEANING
        self._average = self._network.shares.sum() / max(1, len(self._odds)) or 1.0
        # The first rows of `touching` are the accounts': for each, its payments and its receipts.
        touching, rows = self._network.touching, 2 * books.accounts
        self._side = np.repeat(np.arange(rows), np.diff(touching.starts[: rows + 1]))
        amounts = touching.size[: len(self._side)].astype(np.float64)
        # How far an account's level swings, were its trades to settle by chance.
        self._swing = np.sqrt(1 + np.bincount(self._side // 2, amounts**2, books.accounts))
        # A typical price: what a cent of turnover is worth, where value is half of the payoff.
        turnover = max(1.0, books.batch.transactions.amount.sum(dtype=float))
        self._typical_price = 0.5 * books.shares.sum() / turnover
        self._barred = books.closures.groups(np.zeros_like(start) if barred is None else barred)
        self._start(books.closures.groups(start))
        self._is_priced = np.logical_not(mended)
        if mended is True:  # so the start is valid
            trust_credit(self.walk)
        else:
            self.walk.stiffness[:] = _TRACE * self._is_priced
            self._repair()

    def _start(self, settled: Flags) -> None:
        self.walk = start_walk(self._network, settled & ~self._barred, SPARE_FLIPS)

    def _repair(self) -> None:
        repair(self._network, self.walk, self._seed())
        self.walk.fixed[:] = self._barred

    @property
    def settled(self) -> Flags:
        return self._books.closures.trades(self.walk.settled)

    @property
    def done(self) -> float:
        if self._allowance is None or not len(self._odds):
            return 1.0
        return self._allowance.done(int(self.walk.counts[WORK]))

    @property
    def _is_cut_short(self) -> bool:
        return self._allowance is not None and self._allowance.clock.is_cut_short

    def _seed(self) -> int:
        return int(self._rng.integers(2**32))

    def reprice(self, play: float) -> None:
        walk = self.walk
        walk.stiffness[:] = self._is_priced * self._typical_price / (self._swing * play)
        most = self._typical_price + walk.price  # so a price that must be high gets there fast
        surplus = (walk.stiffness * walk.level[: len(most)]).clip(-most, most)
        walk.price[:] = np.maximum(0, walk.price - _PRICE_STEP * surplus)
        walk.top_price[:] = walk.price + _PREMIUM * (self._typical_price + walk.price)

    def sweep(self, heat: float, effort: float = 1) -> None:
        odds = self._odds * np.where(self.walk.settled, _SETTLED_ODDS, 1)
        self.move(self._drawn(odds, _MOVES_PER_PRICING * len(odds)), heat, effort)
        self.walk.counts[WORK] += int(_ROUND_WORK * len(odds)) + _LEAST_ROUND_WORK

    def _drawn(self, odds: Floats, count: float) -> Ints:
        """In rising order, which is kind to the cache."""
        if not len(odds):
            return np.zeros(0, dtype=np.int64)
        total, count = np.cumsum(odds), 1 + int(count)
        marks = (np.arange(count) + self._rng.random(count)) * total[-1] / count
        return np.searchsorted(total, marks).clip(max=len(odds) - 1)

    def move(self, firsts: Ints, heat: float, effort: float = 1) -> None:
        shares, may_drop = self._network.shares[firsts], bool(self.walk.stiffness.any())
        weight = 1 + _WORK_PER_SHARE * shares / self._average * (effort > _GREEDY_EFFORT)
        allowed = (effort * _MOVE_WORK * weight).astype(np.int64) + 1
        least_gains = heat * shares * np.log(1 - self._rng.random(len(firsts)))
        for first in range(0, len(firsts), _MOVES_AT_ONCE):
            if not self._is_cut_short:
                part = [
                    array[first : first + _MOVES_AT_ONCE]
                    for array in (firsts, allowed, least_gains)
                ]
                make_moves(self._network, self.walk, *part, may_drop, self._choices, self._seed())

    def land(self) -> Flags:
        """Cover the shortages. Returns the choice that prices alone had reached."""
        prices = self.walk.price.copy()
        self._raise_prices()
        guide = self.settled
        for _ in range(_UNWINDINGS):
            if not self.is_short.any() or self._is_cut_short:
                break
            settled, lacking = self.walk.settled, -self.walk.level[: len(prices)]
            kept = settled & ~unwound(self._books, settled, lacking)
            self._restart(kept, _TRACE * self._is_priced)
            self.walk.price[:] = prices
            self._raise_prices()  # for the other sides of the unwound trades
        return guide

    def _raise_prices(self) -> None:
        """Raise the short accounts' prices until they are covered. The others must stay so.

        Merely failing their payments would spread: at a clearing house, to nearly every trade.
        """
        walk, mover = self.walk, self._network.touching.item[: len(self._side)]
        for _ in range(_LANDING_ROUNDS):
            lacking = -walk.level[: len(walk.price)]
            is_short = (lacking > 0) & (walk.stiffness > 0)
            if not is_short.any() or self._is_cut_short:
                return
            walk.price[is_short] = (
                walk.price[is_short] + _FIRST_PRICE * self._typical_price
            ) * _LANDING_RISE
            steep = np.maximum(walk.stiffness, _LANDING_SLOPE * walk.price / np.maximum(1, lacking))
            walk.stiffness[:] = is_short * steep
            walk.top_price[:] = walk.price + _PREMIUM * (self._typical_price + walk.price)
            could_help = np.zeros(len(self._odds), dtype=bool)
            raises_level = walk.settled[mover] != self._side % 2
            could_help[mover[is_short[self._side // 2] & raises_level]] = True
            self.move(self._drawn(self._odds * could_help, _LANDING_MOVES * could_help.sum()), 0)

    @property
    def is_short(self) -> Flags:
        return self.walk.level[: self._books.accounts] < 0

    @property
    def is_dear(self) -> Flags:
        return self.is_short | (self.walk.price > _DEAR * self._typical_price)

    def settle_up(self) -> None:
        """Fail what cash cannot pay for. From here on, cash is mended as positions are."""
        self._restart(self.walk.settled, 0)

    def _restart(self, settled: Flags, stiffness: Floats | float) -> None:
        steps = self.walk.counts[WORK]
        self._start(settled)
        self.walk.counts[WORK], self.walk.stiffness[:] = steps, stiffness
        self._repair()
