"""Synthetic batches.

Trades are drawn first. A hidden share of them is then *planted*: opening balances and credit are
set so that this share just settles. That leaves little slack, which is what makes a batch hard.
"""

from dataclasses import dataclass, replace

import numpy as np

from qiskit_ntsp._arguments import Seed, one_of, seed_number, whole_number
from qiskit_ntsp._choices import SHAPES
from qiskit_ntsp.settlement import tables as t
from qiskit_ntsp.settlement.batch import Batch, assemble, pledge_terms
from qiskit_ntsp.settlement.building import check_size
from qiskit_ntsp.settlement.ledger import closing_ledger
from qiskit_ntsp.settlement.tables import ABSENT, Flags, Floats, Ints, Objects

_LARGEST_PAPER_SHAPE = 200
_CENTRAL_BANK = 0
_ATTEMPTS = 20


@dataclass(frozen=True)
class _Shape:
    securities: int
    securities_accounts: int
    cash_accounts: int
    links: int
    planted_share: float
    skew: float  # the exponent of the Zipf law of activity


def _shape(name: str, size: int) -> _Shape:
    if name == "paper" or (name == "auto" and size <= _LARGEST_PAPER_SHAPE):
        parties = max(3, size // 4)
        return _Shape(max(3, size // 10), parties, parties, round(0.28 * size), 0.7, 0.5)
    return _Shape(
        max(3, size // 15), max(4, size // 12), max(3, size // 400), size // 50, 0.87, 0.9
    )


def generate_batch(size: int, *, seed: Seed = None, shape: str = "auto") -> Batch:
    """A synthetic batch of `size` transactions.

    Args:
        size: The number of transactions.
        seed: The same seed gives the same batch.
        shape: `"paper"` has few securities and many links, like Table 2 of the paper. `"night"`
            has the proportions of a T2S night. `"auto"` is the first up to 200 transactions.
    """
    check_size(whole_number("size", size, least=0))
    proportions = _shape(one_of("shape", shape, SHAPES), size)
    rng = np.random.default_rng(seed_number(seed))
    for _ in range(_ATTEMPTS):
        market = _market(size, proportions, rng)
        planted = _plant(market, proportions.planted_share, rng)
        batch = _fund_cash(_fund_positions(market, planted, rng), planted, rng)
        relies_on_credit = (closing_ledger(batch, planted).cash < 0).any()
        if relies_on_credit and not planted.all():
            break
    return batch


def _names(prefix: str, count: int) -> Objects:
    return np.array([f"{prefix}{number}" for number in range(1, count + 1)], dtype=object)


def _zipf(count: int, skew: float, size: int, rng: np.random.Generator) -> Ints:
    odds = np.arange(1, count + 1) ** -skew
    return rng.choice(count, size=size, p=odds / odds.sum())


def _counterparties(security: Ints, shape: _Shape, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Two different accounts for each trade, from the small circle that trades its security."""
    accounts = shape.securities_accounts
    activity = np.bincount(security, minlength=shape.securities)
    circle = np.minimum(3 + (1.5 * np.sqrt(activity)).astype(np.int64), accounts)
    members = _zipf(accounts, shape.skew, int(circle.sum()), rng)
    start = (np.cumsum(circle) - circle)[security]
    first = rng.integers(circle[security])
    second = (first + rng.integers(1, circle[security])) % circle[security]
    deliverer, receiver = members[start + first], members[start + second]
    return deliverer, np.where(receiver == deliverer, (receiver + 1) % accounts, receiver)


def _market(size: int, shape: _Shape, rng: np.random.Generator) -> Batch:
    """The trades, links and credit lines, with nothing to pay or deliver with."""
    price = np.exp(rng.uniform(np.log(5), np.log(200), shape.securities))
    lot_size = rng.choice([1, 1, 10, 100], shape.securities)
    valuation = np.round(price * rng.uniform(0.8, 0.95, shape.securities) * 1e4).astype(np.int64)

    kind = rng.choice([t.DVP, t.FOP, t.PFOD], size, p=[0.77, 0.18, 0.05])
    security = _zipf(shape.securities, shape.skew, size, rng)
    deliverer, receiver = _counterparties(security, shape, rng)
    euros = np.minimum(rng.lognormal(np.log(60_000), 2.1, size), 2e9)
    lots = np.maximum(1, np.round(euros / (price * lot_size)[security])).astype(np.int64)
    quantity = lots * lot_size[security]
    amount = np.round(quantity * price[security] * rng.uniform(98, 102, size)).astype(np.int64)
    payer, payee = 1 + receiver % shape.cash_accounts, 1 + deliverer % shape.cash_accounts
    kind[payer == payee] = t.FOP
    has_cash, has_securities = kind != t.FOP, kind != t.PFOD

    keys = np.stack([deliverer, receiver]) * shape.securities + security
    position_keys = np.unique(keys[:, has_securities])
    source, target = np.where(has_securities, np.searchsorted(position_keys, keys), ABSENT)
    weight = rng.choice([1, 2, 4], size, p=[0.6, 0.2, 0.2])
    transactions = t.Transactions(
        id=_names("T", size),
        type=kind,
        weight=weight.astype(np.float64),
        weight_text=np.array(list("01234"), dtype=object)[weight],
        amount=amount * has_cash,
        payer=np.where(has_cash, payer, ABSENT),
        payee=np.where(has_cash, payee, ABSENT),
        quantity=quantity * has_securities,
        source=source,
        target=target,
    )
    count = len(position_keys)
    positions = t.Positions(
        account=_names("SAC", shape.securities_accounts)[position_keys // shape.securities],
        security=position_keys % shape.securities,
        quantity=np.zeros(count, dtype=np.int64),
        issuer=np.zeros(count, dtype=bool),
        listed=np.ones(count, dtype=bool),
    )
    cash_accounts = t.CashAccounts(
        id=np.array(["CB", *_names("DCA", shape.cash_accounts)], dtype=object),
        balance=np.zeros(shape.cash_accounts + 1, dtype=np.int64),
        central_bank=np.arange(shape.cash_accounts + 1) == _CENTRAL_BANK,
    )
    securities = t.Securities(_names("S", shape.securities), lot_size, valuation * 100)
    lines, pledging = _credit(transactions, lot_size[positions.security], rng)
    links = _links(size, shape.links, rng)
    return assemble(
        t.Tables(securities, cash_accounts, positions, lines, pledging, transactions, links, 0)
    )


def _credit(
    trades: t.Transactions, lot_size: Ints, rng: np.random.Generator
) -> tuple[t.CreditLines, t.CollateralLinks]:
    """Credit lines for some buyers, with collateral links on some of what they buy."""
    buying = trades.type == t.DVP
    position, first = np.unique(trades.target[buying], return_index=True)
    buyer = trades.payer[buying][first]
    has_line = rng.random(buyer.max(initial=0) + 1) < 0.6
    # A small buyer may pledge most of its positions, a large one about a tenth.
    eligible = np.clip(2 / np.bincount(buyer)[buyer], 0.1, 0.8)
    chosen = has_line[buyer] & (rng.random(len(buyer)) < eligible)
    position = position[chosen]
    account, line = np.unique(buyer[chosen], return_inverse=True)
    nothing = np.zeros(len(position), dtype=np.int64)
    return (
        t.CreditLines(
            id=_names("CMB", len(account)),
            cash_account=account,
            provider=np.full(len(account), _CENTRAL_BANK),
            limit=np.zeros(len(account), dtype=np.int64),
        ),
        t.CollateralLinks(
            id=_names("SPL", len(position)),
            credit_line=line,
            position=position,
            min_quantity=rng.integers(1, 5, len(position)) * lot_size[position],
            on_stock=nothing.astype(bool),
            base_ceiling=nothing,
        ),
    )


def _links(size: int, count: int, rng: np.random.Generator) -> t.Links:
    count = min(count, max(0, size - 1))
    later = np.sort(rng.choice(max(1, size - 1), count, replace=False)) + 1
    return t.Links(later, np.full(count, t.AFTER), rng.integers(later))


def _plant(market: Batch, share: float, rng: np.random.Generator) -> Flags:
    planted = rng.random(len(market)) < share
    # Links point to earlier transactions and are sorted, so one pass honours them all.
    for later, earlier in zip(market.links.transaction, market.links.other, strict=True):
        planted[later] &= planted[earlier]
    return planted


def _with_slack(needed: Ints, rng: np.random.Generator) -> Ints:
    slack: Floats = (rng.random(len(needed)) < 0.25) * rng.uniform(0, 0.3, len(needed))
    return needed + (needed * slack).astype(np.int64)


def _fund_positions(market: Batch, planted: Flags, rng: np.random.Generator) -> Batch:
    needed = np.maximum(0, -closing_ledger(market, planted).held)
    return assemble(market, positions=replace(market.positions, quantity=_with_slack(needed, rng)))


def _fund_cash(batch: Batch, planted: Flags, rng: np.random.Generator) -> Batch:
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
