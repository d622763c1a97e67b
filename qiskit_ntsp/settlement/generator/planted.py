"""Batches whose balances are fitted to a hidden answer.

Trades are drawn first. A hidden share of them is then *planted*: opening balances and credit are
set so that this share just settles. That leaves little slack.
"""

from dataclasses import replace

import numpy as np

from qiskit_ntsp._arrays import Flags, Floats, Ints
from qiskit_ntsp.settlement.batch import Batch, assemble, closing_ledger, pledge_terms
from qiskit_ntsp.settlement.choice import Choice
from qiskit_ntsp.settlement.generator.deals import Proportions, after_links, draw_deals, unfunded

_LARGEST_PAPER_SHAPE = 200
_ATTEMPTS = 20


def planted_batch(name: str, size: int, rng: np.random.Generator) -> Batch:
    shape, planted_share = _proportions(name, size)
    for _ in range(_ATTEMPTS):
        market = unfunded(draw_deals(size, shape, rng), rng)
        market = assemble(market, links=after_links(size, shape.links, rng))
        planted = Choice.whole(_plant(market, planted_share, rng))
        batch = _fund_cash(_fund_positions(market, planted, rng), planted, rng)
        relies_on_credit = (closing_ledger(batch, planted).cash < 0).any()
        if relies_on_credit and not planted.settled.all():
            break
    return batch


def _proportions(name: str, size: int) -> tuple[Proportions, float]:
    if name == "paper" or (name == "auto" and size <= _LARGEST_PAPER_SHAPE):
        parties = max(3, size // 4)
        return Proportions(max(3, size // 10), parties, parties, round(0.28 * size), 0.5), 0.7
    accounts = max(4, size // 12), max(3, size // 400)
    return Proportions(max(3, size // 15), *accounts, size // 50, 0.9), 0.87


def _plant(market: Batch, share: float, rng: np.random.Generator) -> Flags:
    planted = rng.random(len(market)) < share
    # Links point to earlier transactions and are sorted, so one pass honours them all.
    for later, earlier in zip(market.links.transaction, market.links.other, strict=True):
        planted[later] &= planted[earlier]
    return planted


def _with_slack(needed: Ints, rng: np.random.Generator) -> Ints:
    slack: Floats = (rng.random(len(needed)) < 0.25) * rng.uniform(0, 0.3, len(needed))
    return needed + (needed * slack).astype(np.int64)


def _fund_positions(market: Batch, planted: Choice, rng: np.random.Generator) -> Batch:
    needed = np.maximum(0, -closing_ledger(market, planted).held)
    return assemble(market, positions=replace(market.positions, quantity=_with_slack(needed, rng)))


def _fund_cash(batch: Batch, planted: Choice, rng: np.random.Generator) -> Batch:
    """Balances that leave a part of each need to be raised against collateral."""
    ledger, terms = closing_ledger(batch, planted), pledge_terms(batch)
    accounts = len(batch.cash_accounts)
    lots = np.minimum(ledger.ceiling, ledger.held[batch.collateral_links.position])
    lots //= terms.lot_size
    worth = np.bincount(
        terms.account, (lots >= terms.least_lots) * lots * terms.lot_cents, accounts
    )
    needed = np.maximum(0, -ledger.cash)
    credit = (np.minimum(worth, needed) * rng.uniform(0.5, 0.95, accounts)).astype(np.int64)
    balance = np.where(credit > 0, needed - credit, _with_slack(needed, rng))
    coarsest = np.zeros(accounts)
    np.maximum.at(coarsest, terms.account, terms.least_lots * terms.lot_cents)
    limit = np.ceil(np.maximum(credit, worth / 2) * rng.uniform(1, 1.5, accounts) + coarsest)
    lines = batch.credit_lines
    return assemble(
        batch,
        cash_accounts=replace(batch.cash_accounts, balance=balance),
        credit_lines=replace(lines, limit=limit[lines.cash_account].astype(np.int64)),
    )
