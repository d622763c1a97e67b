"""A change to a batch's circumstances, and the batch that it leaves."""

import difflib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

import numpy as np

from qiskit_ntsp._arrays import Flags, Ints
from qiskit_ntsp.analysis.top_ups import in_steps, topped_up
from qiskit_ntsp.settlement import limits
from qiskit_ntsp.settlement import tables as t
from qiskit_ntsp.settlement.batch import Batch, assemble
from qiskit_ntsp.settlement.eligibility import is_eligible
from qiskit_ntsp.settlement.statement.participants import Participants, touching
from qiskit_ntsp.settlement.values import decimal_text, read_number, read_text, shown

Number = int | float | str | Decimal
Place = str | tuple[str, str]

_FACTOR_DECIMALS = 18
_MOST_CENTS = limits.MAX_EUROS * 10**t.CASH_DECIMALS


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """What is different from the batch. Its numbers are kept as `Decimal`.

    Attributes:
        without: The accounts or owners that default. Their transactions are put on hold, and
            they lend nothing.
        cash: A factor on each opening balance above zero, except a central bank's.
        valuation: A factor on all collateral: 0.8 is a haircut of 20%. Both round down.
        top_ups: What is added, after the factor: cash under an account's name, and units under
            `(account, security)`.
        partial: Allows or forbids parts throughout. `None` leaves it to each transaction.
    """

    without: Iterable[str] = ()
    cash: Number = 1
    valuation: Number = 1
    top_ups: Mapping[Any, Number] = field(default_factory=dict)
    partial: bool | None = None

    def __post_init__(self) -> None:
        is_one = isinstance(self.without, str) or not isinstance(self.without, Iterable)
        names: Any = [self.without] if is_one else self.without
        if not isinstance(self.top_ups, Mapping):
            raise ValueError(
                f"top_ups: expected a size for each account, got {shown(self.top_ups)}"
            )
        if not isinstance(self.partial, bool | np.bool_ | None):
            raise ValueError(f"partial: expected true or false, got {shown(self.partial)}")
        top_ups: dict[Place, Decimal] = {}
        for key, size in self.top_ups.items():
            place = _place(key)
            decimals = t.CASH_DECIMALS if isinstance(place, str) else t.FINEST_DECIMALS
            top_ups[place] = top_ups.get(place, 0) + exact_number(
                f"top-up {shown(key)}", size, decimals
            )
        vars(self).update(
            without=tuple(dict.fromkeys(_name("without", name) for name in names)),
            cash=exact_number("cash", self.cash),
            valuation=exact_number("valuation", self.valuation),
            top_ups=top_ups,
        )


def _name(what: str, value: Any) -> str:
    try:
        return read_text(value)
    except ValueError as error:
        raise ValueError(f"{what}: {error}") from None


def _place(key: Any) -> Place:
    account, security = key if isinstance(key, tuple) and len(key) == 2 else (key, None)
    account = _name("top_ups", account)
    return account if security is None else (account, _name("top_ups", security))


def exact_number(what: str, value: Any, decimals: int = _FACTOR_DECIMALS) -> Decimal:
    try:
        scaled = read_number(value, decimals)
    except ValueError as error:
        raise ValueError(f"{what}: {error}") from None
    if scaled < 0:
        raise ValueError(f"{what}: expected 0 or more, got {shown(value)}")
    return Decimal(decimal_text(scaled, decimals))


def scales_only_cash(scenario: Scenario) -> bool:
    return replace(scenario, cash=1) == Scenario()


def unknown(what: str, name: str, known: Iterable[str]) -> ValueError:
    nearest = difflib.get_close_matches(name[:100], sorted(known)[:50_000], n=1)
    hint = f"; did you mean {shown(nearest[0])}?" if nearest else ""
    return ValueError(f"the batch has no {what} {shown(name)}{hint}")


def applied(batch: Batch, scenario: Scenario) -> tuple[Batch, Flags]:
    """The scenario's batch, with the same transactions in the same order, and the defaulters'."""
    accounts, lines, trades = batch.cash_accounts, batch.credit_lines, batch.transactions
    defaulted, positions = _defaulted(batch, tuple(scenario.without))
    own = touching(batch, defaulted, positions) & is_eligible(batch)
    partial = trades.partial
    if scenario.partial is not None:
        partial = (trades.source != t.ABSENT) & scenario.partial
    balance = _scaled("cash", accounts.balance * ~accounts.central_bank, scenario.cash, _MOST_CENTS)

    def revalued(table: Any) -> Any:
        most = limits.MAX_VALUATION * 10**t.FINEST_DECIMALS
        valuation = _scaled("valuation", table.valuation, scenario.valuation, most)
        return replace(table, valuation=valuation)

    changed = assemble(
        batch,
        cash_accounts=replace(
            accounts, balance=np.where(accounts.central_bank, accounts.balance, balance)
        ),
        securities=revalued(batch.securities),
        collateral_links=revalued(batch.collateral_links),
        credit_lines=replace(lines, limit=lines.limit * ~defaulted[lines.provider]),
        transactions=replace(trades, status=np.where(own, t.HELD, trades.status), partial=partial),
    )
    return _with_top_ups(changed, scenario.top_ups) if scenario.top_ups else changed, own


def _defaulted(batch: Batch, names: tuple[str, ...]) -> tuple[Flags, Flags]:
    accounts = np.zeros(len(batch.cash_accounts), dtype=bool)
    positions = np.zeros(len(batch.positions), dtype=bool)
    if names:
        who = Participants(batch)
        known = who.every_name()
        for name in names:
            if name not in known:
                raise unknown("account or owner", name, known)
            own_accounts, own_positions = who.named(name)
            accounts, positions = accounts | own_accounts, positions | own_positions
    return accounts, positions


def _scaled(what: str, figures: Ints, factor: Number, most: int) -> Ints:
    """Only those above zero: a debt must not grow with the cash, nor `ABSENT` change."""
    above, below = Decimal(factor).as_integer_ratio()
    scaled = np.where(figures > 0, figures.astype(object) * above // below, figures)
    if scaled.max(initial=0) > most:
        raise ValueError(f"{what}: a factor of {factor} takes a figure past the limit")
    return scaled.astype(np.int64)


def _with_top_ups(batch: Batch, top_ups: Mapping[Place, Any]) -> Batch:
    held = {place: size for place, size in top_ups.items() if not isinstance(place, str)}
    batch = in_steps(batch, max([0, *(-size.as_tuple().exponent for size in held.values())]))
    accounts, supplies = batch.cash_accounts, {}
    for place, size in top_ups.items():
        if isinstance(place, str):
            if place not in accounts.id:
                raise unknown("cash account", place, accounts.id)
            figure = accounts.id.tolist().index(place)
            room = _MOST_CENTS - int(accounts.balance[figure])
            supplies[figure] = read_number(size, t.CASH_DECIMALS)
        else:
            batch, position = _with_position(batch, *place)
            figure = len(accounts) + position
            room = limits.MAX_STEPS - int(batch.positions.quantity[position])
            supplies[figure] = read_number(size, batch.quantity_decimals)
        if supplies[figure] > room:
            raise ValueError(f"top-up {shown(place)}: {size} takes it past the limit")
    return topped_up(batch, supplies)


def _with_position(batch: Batch, account: str, security: str) -> tuple[Batch, int]:
    """One that no transaction names is added."""
    positions, securities = batch.positions, batch.securities.id.tolist()
    if security not in securities:
        raise unknown("security", security, securities)
    if account not in (known := {*positions.account, *batch.securities_accounts.id}):
        raise unknown("securities account", account, known)
    row = securities.index(security)
    if len(found := np.flatnonzero((positions.account == account) & (positions.security == row))):
        return batch, int(found[0])
    longer = t.Positions(
        np.append(positions.account, np.array([account], dtype=object)),
        np.append(positions.security, row),
        np.append(positions.quantity, 0),
        np.append(positions.issuer, False),
        np.append(positions.listed, True),
    )
    return assemble(batch, positions=longer), len(positions)
