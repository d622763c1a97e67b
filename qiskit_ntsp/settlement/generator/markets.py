"""Batches in the shapes of real markets, where many trades can settle only together."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from qiskit_ntsp._arrays import Flags, Floats, Ints
from qiskit_ntsp.settlement import tables as t
from qiskit_ntsp.settlement.batch import Batch, assemble
from qiskit_ntsp.settlement.generator.deals import (
    Deals,
    Proportions,
    after_links,
    draw_deals,
    unfunded,
    zipf,
)
from qiskit_ntsp.settlement.generator.funding import Means, funded

_NOMINALS = np.array([1, 1, 1, 2, 2, 2, 5, 5, 10, 25, 50]) * 1_000_000
_BONDS = 12


def clearing_house(size: int, rng: Generator) -> Batch:
    """A central counterparty with no cash and no securities stands in each purchase."""
    deals, (house,) = _deals(size, rng).with_parties(1)
    legs, place, is_last = _split(deals, 1 + (deals.kind == t.DVP))
    legs = _passed_on(legs, place, is_last, np.full(size, house))
    return funded(_with_after_links(unfunded(legs, rng), rng), Means(), rng)


def intermediaries(size: int, rng: Generator) -> Batch:
    """A purchase passes through up to three brokers, who hold nothing and keep a margin."""
    count = max(3, round(size**0.5 / 2))
    deals, brokers = _deals(size, rng).with_parties(count)
    legs, place, is_last = _split(deals, np.where(deals.kind == t.DVP, rng.integers(1, 5, size), 1))
    # Steps short enough that no trade meets one broker twice.
    broker = brokers[np.cumsum(rng.integers(1, (count + 1) // 2, size)) % count]
    legs = _passed_on(legs, place, is_last, broker)
    legs = replace(legs, amount=_whole(legs.amount * 1.0005**place))
    return funded(unfunded(legs, rng), Means(), rng)


def linked(size: int, rng: Generator) -> Batch:
    """A third of the trades are in baskets of two to six that settle whole."""
    batch = _with_after_links(unfunded(_deals(size, rng), rng), rng)
    members = rng.permutation(size)[: size // 3]
    basket = np.repeat(np.arange(size), rng.integers(2, 7, size))[: len(members)]
    follows = np.flatnonzero(basket[1:] == basket[:-1])
    return funded(_tied(batch, members[follows + 1], members[follows]), Means(), rng)


def squeeze(size: int, rng: Generator) -> Batch:
    """Every bank has a fifth of the cash that it needs."""
    batch = _with_after_links(unfunded(_deals(size, rng), rng), rng)
    return funded(batch, Means(cash=(0.2, 0.2)), rng)


def payments(size: int, rng: Generator) -> Batch:
    """Cash legs only, among banks that count on what they receive."""
    banks = max(3, min(size // 2, 20 + size // 125))
    deals = draw_deals(size, Proportions(1, banks, banks, 0, 0.7), rng)
    payer = zipf(banks, 0.7, size, rng)
    payee = zipf(banks, 0.7, size, rng)
    payee = np.where(payee == payer, (payer + rng.integers(1, banks, size)) % banks, payee)
    deals = replace(deals, kind=np.full(size, t.PFOD), receiver=payer, deliverer=payee)
    batch = funded(unfunded(deals, rng), Means(cash=(0.1, 0.7)), rng)
    return assemble(batch, securities=batch.securities.take(np.arange(0)))


def round_lots(size: int, rng: Generator) -> Batch:
    """A dozen bonds in round nominals, which dealers buy and sell on."""
    dealers = max(3, min(size // 3, 20 + size // 200))
    deals = draw_deals(size, Proportions(_BONDS, dealers, dealers, 0, 0.7), rng)
    quantity = rng.choice(_NOMINALS, size)
    cents = rng.uniform(92, 108, _BONDS)[deals.security] * rng.uniform(0.995, 1.005, size)
    deals = replace(
        deals,
        securities=replace(deals.securities, valuation=np.full(_BONDS, t.ABSENT)),
        kind=np.full(size, t.DVP),
        quantity=quantity,
        amount=_whole(quantity * cents),
    )
    return funded(unfunded(deals, rng, line_share=0), Means(cash=(0.4, 1.1), covered=0.6), rng)


def block_trades(size: int, rng: Generator) -> Batch:
    """A broker that holds nothing fills one client's block from up to five counterparties."""
    deals, brokers = _deals(size, rng).with_parties(max(2, round(size**0.5 / 4)))
    is_block = (deals.kind == t.DVP) & (rng.random(size) < 0.5)
    legs, place, is_last = _split(deals, np.where(is_block, rng.integers(3, 7, size), 1))
    deal = np.cumsum(place == 0) - 1
    is_fill, is_whole = ~is_last, is_last & (place > 0)
    fills = _resized(legs, np.where(is_fill, rng.uniform(0.1, 0.6, size), 1))

    def with_totals(column: Ints) -> Ints:
        return np.where(is_whole, _whole(np.bincount(deal, column * is_fill)[deal]), column)

    broker = rng.choice(brokers, size)[deal]
    other = (legs.deliverer + place) % (len(legs.bank) - len(brokers))
    giver = np.where(is_whole, broker, np.where(is_fill, other, legs.deliverer))
    taker = np.where(is_fill, broker, legs.receiver)
    is_sale = (rng.random(size) < 0.5)[deal]
    legs = replace(
        legs,
        deliverer=np.where(is_sale, taker, giver),
        receiver=np.where(is_sale, giver, taker),
        quantity=with_totals(fills.quantity),
        amount=with_totals(fills.amount),
    )
    return funded(unfunded(legs, rng), Means(), rng)


def issuance(size: int, rng: Generator) -> Batch:
    """Dealers pay an issuer for new securities with what their investors pay them."""
    count = max(2, round(size**0.5 / 3))
    deals, parties = _deals(size, rng).with_parties(count + 1)
    issuer, is_new = parties[0], (deals.kind == t.DVP) & (deals.security % 3 == 0)
    legs, place, is_last = _split(deals, np.where(is_new, rng.integers(2, 7, size), 1))
    deal = np.cumsum(place == 0) - 1
    is_allotment, is_sale = (place == 0) & ~is_last, place > 0
    sales = _resized(legs, np.where(is_sale, rng.uniform(0.2, 1, size), 1))

    def allotted(column: Ints, discount: float) -> Ints:
        totals = np.bincount(deal, column * is_sale)[deal]
        return np.where(is_allotment, _whole(totals * discount), column)

    dealer = rng.choice(parties[1:], size)[deal]
    investor = (legs.receiver + place) % issuer
    legs = replace(
        legs,
        deliverer=np.where(is_allotment, issuer, np.where(is_sale, dealer, legs.deliverer)),
        receiver=np.where(is_allotment, dealer, np.where(is_sale, investor, legs.receiver)),
        quantity=allotted(sales.quantity, 1),
        amount=allotted(sales.amount, 0.9),  # so that a dealer survives a small investor's fail
    )
    batch = unfunded(legs, rng)
    issues = np.isin(np.arange(len(batch.positions)), batch.transactions.source[is_allotment])
    batch = assemble(batch, positions=replace(batch.positions, issuer=issues))
    return funded(batch, Means(cash=(0.5, 1.1)), rng)


def repo(size: int, rng: Generator) -> Batch:
    """A borrower buys its collateral back with what a new lender pays for that same collateral.

    Half of the rolls are tied. Banks keep little cash, and lean on auto-collateralisation.
    """
    deals = _deals(size, rng)
    is_roll = (deals.kind == t.DVP) & (rng.random(size) < 0.7)
    legs, place, _ = _split(deals, 1 + is_roll)
    accounts, opens = len(legs.bank), place == 1
    lender = (legs.receiver + rng.integers(1, accounts, size)) % accounts
    legs = replace(
        legs,
        deliverer=np.where(opens, legs.receiver, legs.deliverer),
        receiver=np.where(opens, lender, legs.receiver),
        amount=_whole(legs.amount * np.where(opens, rng.uniform(0.96, 1.01, size), 1)),
    )
    tied = np.flatnonzero(opens & (rng.random(size) < 0.5))
    batch = _tied(unfunded(legs, rng, line_share=1), tied, tied - 1)
    return funded(batch, Means(cash=(0.1, 0.7), credit=(0.4, 1.2), covered=0.85), rng)


MARKETS: dict[str, Callable[[int, Generator], Batch]] = {
    market.__name__: market
    for market in (
        *(clearing_house, intermediaries, linked, squeeze, payments, round_lots),
        *(block_trades, issuance, repo),
    )
}


def _deals(size: int, rng: Generator) -> Deals:
    """From the paper's few securities at 40 trades to a night's proportions at 10,000."""
    securities = max(3, min(size // 15, round(size**1.2 / 100)))
    banks = max(3, min(size // 5, 25 + size // 400))
    return draw_deals(size, Proportions(securities, max(banks, size // 12), banks, 0, 0.7), rng)


def _split(deals: Deals, counts: Ints) -> tuple[Deals, Ints, Flags]:
    """Each deal `counts` times, up to as many rows as before, with each row's place in its deal."""
    deal = np.repeat(np.arange(len(counts)), counts)[: len(counts)]
    place = np.arange(len(deal)) - np.searchsorted(deal, deal)
    return deals.take(deal), place, np.diff(deal, append=-1) != 0


def _passed_on(legs: Deals, place: Ints, is_last: Flags, middle: Ints) -> Deals:
    """Each leg but a deal's last goes to its `middle` account, from which the next one starts."""
    return replace(
        legs,
        deliverer=np.where(place > 0, np.roll(middle, 1), legs.deliverer),
        receiver=np.where(is_last, legs.receiver, middle),
    )


def _resized(deals: Deals, factor: Floats) -> Deals:
    lot_size = deals.securities.lot_size[deals.security]
    quantity = _whole(deals.quantity // lot_size * factor) * lot_size
    amount = _whole(deals.amount * (quantity / deals.quantity))
    return replace(deals, quantity=quantity, amount=amount)


def _whole(numbers: Floats | Ints) -> Ints:
    return np.maximum(1, np.round(numbers)).astype(np.int64)


def _with_after_links(batch: Batch, rng: Generator) -> Batch:
    """As many as the paper's in a small batch, and one in fifty trades in a large one."""
    size = len(batch)
    return assemble(batch, links=after_links(size, max(min(size // 5, 30), size // 50), rng))


def _tied(batch: Batch, these: Ints, others: Ints) -> Batch:
    links = batch.links
    added = these, np.full(len(these), t.WITH), others
    columns = zip((links.transaction, links.type, links.other), added, strict=True)
    return assemble(batch, links=t.Links(*map(np.concatenate, columns)))
