"""Trades between accounts, before anyone has been given anything to settle them with."""

from dataclasses import dataclass, replace

import numpy as np

from qiskit_ntsp._arrays import Flags, Floats, Ints, Objects
from qiskit_ntsp.settlement import tables as t
from qiskit_ntsp.settlement.batch import Batch, assemble
from qiskit_ntsp.settlement.tables import ABSENT

_CENTRAL_BANK = 0
_COLUMNS = "kind", "security", "deliverer", "receiver", "quantity", "amount", "weight"


@dataclass(frozen=True)
class Proportions:
    securities: int
    securities_accounts: int
    cash_accounts: int
    links: int
    skew: float  # the exponent of the Zipf law of activity


@dataclass(frozen=True)
class Deals:
    """The receiver pays. `kind` says which of `quantity` and `amount` count.

    `bank` has each securities account's cash account. Cash account 0 is the central bank's.
    """

    securities: t.Securities
    bank: Ints
    cash_accounts: int
    kind: Ints
    security: Ints
    deliverer: Ints
    receiver: Ints
    quantity: Ints
    amount: Ints
    weight: Ints

    def take(self, rows: Ints) -> "Deals":
        return replace(self, **{name: getattr(self, name)[rows] for name in _COLUMNS})

    def with_parties(self, count: int) -> tuple["Deals", Ints]:
        """These deals, and new securities accounts that each have a cash account of their own."""
        bank = np.append(self.bank, self.cash_accounts + 1 + np.arange(count))
        wider = replace(self, bank=bank, cash_accounts=self.cash_accounts + count)
        return wider, len(self.bank) + np.arange(count)


def zipf(count: int, skew: float, size: int, rng: np.random.Generator) -> Ints:
    odds = np.arange(1, count + 1) ** -skew
    return rng.choice(count, size=size, p=odds / odds.sum())


def draw_deals(size: int, shape: Proportions, rng: np.random.Generator) -> Deals:
    """Amounts span many orders of magnitude, and a few names carry most of the activity."""
    price: Floats = np.exp(rng.uniform(np.log(5), np.log(200), shape.securities))
    lot_size = rng.choice([1, 1, 10, 100], shape.securities)
    valuation = np.round(price * rng.uniform(0.8, 0.95, shape.securities) * 1e4).astype(np.int64)

    kind = rng.choice([t.DVP, t.FOP, t.PFOD], size, p=[0.77, 0.18, 0.05])
    security = zipf(shape.securities, shape.skew, size, rng)
    deliverer, receiver = _counterparties(security, shape, rng)
    euros = np.minimum(rng.lognormal(np.log(60_000), 2.1, size), 2e9)
    lots = np.maximum(1, np.round(euros / (price * lot_size)[security])).astype(np.int64)
    quantity = lots * lot_size[security]
    amount = np.round(quantity * price[security] * rng.uniform(98, 102, size)).astype(np.int64)
    return Deals(
        securities=t.Securities(_names("S", shape.securities), lot_size, valuation * 100),
        bank=1 + np.arange(shape.securities_accounts) % shape.cash_accounts,
        cash_accounts=shape.cash_accounts,
        kind=kind,
        security=security,
        deliverer=deliverer,
        receiver=receiver,
        quantity=quantity,
        amount=amount,
        weight=rng.choice([1, 2, 4], size, p=[0.6, 0.2, 0.2]),
    )


def _counterparties(
    security: Ints, shape: Proportions, rng: np.random.Generator
) -> tuple[Ints, Ints]:
    """Two different accounts for each trade, from the small circle that trades its security."""
    accounts = shape.securities_accounts
    activity = np.bincount(security, minlength=shape.securities)
    circle = np.minimum(3 + (1.5 * np.sqrt(activity)).astype(np.int64), accounts)
    members = zipf(accounts, shape.skew, int(circle.sum()), rng)
    start = (np.cumsum(circle) - circle)[security]
    first = rng.integers(circle[security])
    second = (first + rng.integers(1, circle[security])) % circle[security]
    deliverer, receiver = members[start + first], members[start + second]
    return deliverer, np.where(receiver == deliverer, (receiver + 1) % accounts, receiver)


def _names(prefix: str, count: int) -> Objects:
    return np.array([f"{prefix}{number}" for number in range(1, count + 1)], dtype=object)


def unfunded(deals: Deals, rng: np.random.Generator, *, line_share: float = 0.6) -> Batch:
    """The deals as a batch without links. About `line_share` of the buyers have a credit line."""
    securities = len(deals.securities)
    payer, payee = deals.bank[deals.receiver], deals.bank[deals.deliverer]
    kind = np.where(payer == payee, t.FOP, deals.kind)
    has_cash, has_securities = kind != t.FOP, kind != t.PFOD
    keys = np.stack([deals.deliverer, deals.receiver]) * securities + deals.security
    position_keys = np.unique(keys[:, has_securities])
    source, target = np.where(has_securities, np.searchsorted(position_keys, keys), ABSENT)
    transactions = t.Transactions(
        id=_names("T", len(kind)),
        type=kind,
        weight=deals.weight.astype(np.float64),
        weight_text=np.array(list("01234"), dtype=object)[deals.weight],
        amount=deals.amount * has_cash,
        payer=np.where(has_cash, payer, ABSENT),
        payee=np.where(has_cash, payee, ABSENT),
        quantity=deals.quantity * has_securities,
        source=source,
        target=target,
    )
    count = len(position_keys)
    positions = t.Positions(
        account=_names("SAC", len(deals.bank))[position_keys // securities],
        security=position_keys % securities,
        quantity=np.zeros(count, dtype=np.int64),
        issuer=np.zeros(count, dtype=bool),
        listed=np.ones(count, dtype=bool),
    )
    cash_accounts = t.CashAccounts(
        id=np.array(["CB", *_names("DCA", deals.cash_accounts)], dtype=object),
        balance=np.zeros(deals.cash_accounts + 1, dtype=np.int64),
        central_bank=np.arange(deals.cash_accounts + 1) == _CENTRAL_BANK,
    )
    lot_size = deals.securities.lot_size[positions.security]
    lines, pledging = _credit(transactions, lot_size, line_share, rng)
    no_links = t.Links(*np.zeros((3, 0), dtype=np.int64))
    return assemble(
        t.Tables(
            deals.securities, cash_accounts, positions, lines, pledging, transactions, no_links, 0
        )
    )


def _credit(
    trades: t.Transactions, lot_size: Ints, line_share: float, rng: np.random.Generator
) -> tuple[t.CreditLines, t.CollateralLinks]:
    """Credit lines for some buyers, with collateral links on some of what they buy."""
    buying = trades.type == t.DVP
    position, first = np.unique(trades.target[buying], return_index=True)
    buyer = trades.payer[buying][first]
    has_line: Flags = rng.random(buyer.max(initial=0) + 1) < line_share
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


def after_links(size: int, count: int, rng: np.random.Generator) -> t.Links:
    """Each from another transaction to an earlier one, sorted."""
    count = min(count, max(0, size - 1))
    later = np.sort(rng.choice(max(1, size - 1), count, replace=False)) + 1
    return t.Links(later, np.full(count, t.AFTER), rng.integers(later))
