"""Rounds a relaxation step by step, so that the parts take up what each step leaves."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from qiskit_ntsp._arrays import Flags, Floats, Ints
from qiskit_ntsp._clock import Clock
from qiskit_ntsp.decomposition.presolve import Presolved
from qiskit_ntsp.milp.linear import LinearRelaxation
from qiskit_ntsp.milp.relaxation import FloatProgram
from qiskit_ntsp.milp.trimming import trimmed
from qiskit_ntsp.settlement.batch import (
    Batch,
    closing_ledger,
    flows_of,
    pledge_terms,
    possible_parts,
)
from qiskit_ntsp.settlement.choice import Choice
from qiskit_ntsp.settlement.collateral import closing_cash
from qiskit_ntsp.settlement.terms import CREDIT_PER_CENT

_FRACTIONAL = 1e-6
_MOST_ROUNDS = 150
# Each dive draws from these ranges, since no one value suits every market.
_FAVOUR = 1.0, 8.0  # what is added to the worth of a trade that is rounded up, as a multiple
_SHRINK = 0.6, 0.9  # of the amount above which trades are held as they are, in each round
_ANCHOR = 1e3  # the favour of a trade that should stay
_MARGIN, _MOST_MARGINS = 500, 6  # cents, well above the solver's tolerance; and how often


@dataclass(frozen=True)
class Relaxed:
    """The bound's program, with its cuts, and the links whose lots it has."""

    program: FloatProgram
    presolved: Presolved
    pledging: Ints


class Dive:
    """A trade is rounded down by its bound, and up by its worth, which can never be infeasible."""

    def __init__(self, batch: Batch, relaxed: Relaxed) -> None:
        self._batch, self._presolved, self._terms = batch, relaxed.presolved, possible_parts(batch)
        self._relaxation = LinearRelaxation(relaxed.program)
        self._pledging, self._margins = relaxed.pledging.tolist(), 0
        column = relaxed.presolved.column[: len(batch)]
        free, count = np.flatnonzero(column >= 0), len(relaxed.program.upper)
        entries = np.ones(len(free)), (free, column[free])
        self._gather = sparse.csr_array(entries, (len(batch), count))
        self._worth = relaxed.program.objective.copy()
        self._upper = relaxed.program.upper.copy()
        self._is_favoured = np.zeros(count, dtype=bool)

    def anchor(self, choice: Choice, held: Flags) -> None:
        """Leave the `held` trades as they are in a valid choice."""
        rises, falls = (self._columns(held & side) for side in (choice.settled, ~choice.settled))
        self._steer(rises, falls, _ANCHOR)

    def run(self, clock: Clock, rng: np.random.Generator) -> Choice:
        """A choice that holds, or nearly: lots are not rounded, and time may run out."""
        relaxation, amount = self._relaxation, self._batch.transactions.amount @ self._gather
        large, is_trade = amount.max(initial=0), self._gather.sum(axis=0) > 0
        favour, shrink = rng.uniform(*_FAVOUR), rng.uniform(*_SHRINK)
        choice = Choice.nothing(len(self._batch))
        for _ in range(_MOST_ROUNDS):
            relaxation.solve(clock)
            if relaxation.is_infeasible or clock.expired:
                break
            values = relaxation.values
            fractions = self._presolved.restore(values)[: len(self._batch)]
            choice, is_wrong = self._rounded(fractions), self._columns(self._is_no_part(fractions))
            if not is_wrong.any():
                choice = trimmed(self._batch, choice, None)
                if not self._asks_for_margins(choice, values):
                    break
                continue
            rises = is_wrong & (values > 0.5) & ~self._is_favoured
            falls = is_wrong & ~rises
            # Cash would split one large trade after another, so ever smaller ones must balance it.
            large *= shrink
            is_held = is_trade & (amount > large)
            falls |= is_held & (values < _FRACTIONAL) & (self._upper > 0)
            rises |= is_held & (values > 1 - _FRACTIONAL) & ~self._is_favoured
            self._steer(rises, falls, favour)
        relaxation.close()
        return choice

    def _columns(self, trades: Flags) -> Flags:
        return trades @ self._gather > 0

    def _steer(self, rises: Flags, falls: Flags, favour: float) -> None:
        self._is_favoured |= rises
        self._worth[rises] *= 1 + favour
        self._upper[falls] = 0
        self._relaxation.steer(np.flatnonzero(rises | falls), self._worth, self._upper)

    def _is_no_part(self, fractions: Floats) -> Flags:
        """The fractions that no rounding to a multiple would make a part."""
        trades, terms, flows = self._batch.transactions, self._terms, flows_of(self._batch)
        held = flows.ledger(flows.opening + flows.matrix @ fractions).held[trades.source[terms.row]]
        whole = trades.quantity[terms.row]
        steps = fractions[terms.row] * whole
        is_part = (steps > (terms.least - 0.01) * terms.unit) & (held < whole - steps - 0.5)
        is_wrong = (fractions > _FRACTIONAL) & (fractions < 1 - _FRACTIONAL)
        is_wrong[terms.row[is_part]] = False
        return is_wrong

    def _rounded(self, fractions: Floats) -> Choice:
        terms, settled = self._terms, fractions > 0.5
        whole = self._batch.transactions.quantity[terms.row]
        steps = fractions[terms.row] * whole
        count = np.minimum(np.rint(steps / terms.unit).astype(np.int64), terms.most)
        settled[terms.row] = (steps > whole - 0.5) | (fractions[terms.row] > 1 - _FRACTIONAL)
        parts = np.zeros(len(settled), dtype=np.int64)
        parts[terms.row] = count * terms.unit * ((count >= terms.least) & ~settled[terms.row])
        return Choice(settled, parts)

    def _asks_for_margins(self, choice: Choice, values: Floats) -> bool:
        """An account that the rounding of parts and lots leaves short must take in more."""
        batch, least = self._batch, pledge_terms(self._batch).least_lots
        lots = (self._presolved.restore(values)[len(batch) :] + _FRACTIONAL).astype(np.int64)
        pairs = zip(self._pledging, lots.tolist(), strict=False)
        pledges = {link: count for link, count in pairs if count >= least[link]}
        closing = closing_cash(batch, closing_ledger(batch, choice), pledges)
        short = [a for a in closing if closing[a] < 0 and not batch.cash_accounts.central_bank[a]]
        self._margins += 1
        if not short or self._margins > _MOST_MARGINS:
            return False
        lacking = np.array([-closing[account] / CREDIT_PER_CENT for account in short])
        paid = -(flows_of(batch).cash[short] @ self._gather)
        self._relaxation.add_rows(paid, paid @ values - self._margins * (lacking + _MARGIN))
        return True
