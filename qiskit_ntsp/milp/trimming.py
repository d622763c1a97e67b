"""Takes from the parts what a solver's rounding has left uncovered."""

import numpy as np

from qiskit_ntsp.settlement.batch import Batch, closing_ledger, part_terms
from qiskit_ntsp.settlement.choice import Choice
from qiskit_ntsp.settlement.collateral import Pledges, closing_cash, quantity_pledged
from qiskit_ntsp.settlement.terms import CREDIT_PER_CENT

_MOST_PASSES = 40  # a cut travels one trade down a chain in each


def trimmed(batch: Batch, choice: Choice, pledges: Pledges | None) -> Choice:
    """Each shortage is taken from the largest part that adds to it. The result is not checked.

    Without `pledges`, only shortages of securities are.
    """
    trades, terms = batch.transactions, part_terms(batch)
    choice = Choice(choice.settled, choice.parts.copy())
    for _ in range(_MOST_PASSES):
        ledger, split = closing_ledger(batch, choice), choice.split
        split = split[np.argsort(choice.parts[split], kind="stable")]
        delivery = dict(zip(trades.source[split].tolist(), split.tolist(), strict=True))
        payment = dict(zip(trades.payer[split].tolist(), split.tolist(), strict=True))
        pledged = quantity_pledged(batch, pledges or {})
        cuts = {row: pledged.get(at, 0) - int(ledger.held[at]) for at, row in delivery.items()}
        cash = {} if pledges is None else closing_cash(batch, ledger, pledges)
        for account, closing in cash.items():
            if account in payment and not batch.cash_accounts.central_bank[account]:
                row = payment[account]
                price = int(trades.amount[row]) * CREDIT_PER_CENT
                cuts[row] = max(cuts.get(row, 0), -(closing * int(trades.quantity[row]) // price))
        if not (cuts := {row: steps for row, steps in cuts.items() if steps > 0}):
            break
        for at in np.searchsorted(terms.row, list(cuts)).tolist():
            row, unit = int(terms.row[at]), int(terms.unit[at])
            count = (int(choice.parts[row]) - cuts[row]) // unit
            choice.parts[row] = count * unit if count >= terms.least[at] else 0
    return choice
