"""One transaction's or one account's story in plain words, down to the root cause."""

from collections.abc import Iterator

import numpy as np

from qiskit_ntsp._arrays import Flags
from qiskit_ntsp.analysis.bottlenecks import Bottleneck, bottlenecks
from qiskit_ntsp.analysis.causes import Causes
from qiskit_ntsp.analysis.scenarios import unknown
from qiskit_ntsp.settlement.failures import FAILURE_CODES, explain, lack_text
from qiskit_ntsp.settlement.rules import ineligibility_text, quantity_text
from qiskit_ntsp.settlement.statement.closing import Closing
from qiskit_ntsp.settlement.statement.participants import touching
from qiskit_ntsp.settlement.tables import ABSENT
from qiskit_ntsp.settlement.values import money_text

_MOST_LINES = 10
_MOST_NAMES = 5


def story(closing: Closing, name: str | None) -> list[str]:
    """Of a transaction, an account or an owner, or without a name of the whole settlement."""
    teller, ids = _Teller(closing), closing.batch.transactions.id
    if name is None:
        return list(teller.night())
    name, known = name.strip(), closing.participants.every_name()
    lines = [line for row in np.flatnonzero(ids == name).tolist() for line in teller.trade(row)]
    if name in known:
        lines += [*[""] * bool(lines), *teller.holder(name)]
    if not lines:
        raise unknown("transaction, account or owner", name, {*ids, *known})
    return lines


def top_up_text(closing: Closing, bottleneck: Bottleneck) -> str:
    """Such as `5.00 euros` or `1 of X`."""
    if bottleneck.security is not None:
        return f"{bottleneck.top_up:,f} of {bottleneck.security}"
    accounts = closing.batch.cash_accounts
    currency = accounts.currency[accounts.id == bottleneck.account][0]
    return money_text(int(bottleneck.top_up.scaleb(2)), currency)


def listed(names: tuple[str, ...], most: int = _MOST_NAMES) -> str:
    *first, last = (
        names if len(names) <= most + 1 else (*names[:most], f"{len(names) - most:,} more")
    )
    return f"{', '.join(first)} and {last}" if first else last


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _indented(lines: list[str]) -> Iterator[str]:
    yield from (f"  {line}" for line in lines[:_MOST_LINES])


class _Teller:
    def __init__(self, closing: Closing) -> None:
        self._closing, self._batch = closing, closing.batch
        self._obstacles = {each.transaction: each for each in closing.obstacles}
        self._causes = Causes(closing.batch, self._obstacles)

    def night(self) -> Iterator[str]:
        closing = self._closing
        yield self._tally(closing.eligible)
        for code, meaning in FAILURE_CODES.items():
            if rows := [each.transaction for each in closing.obstacles if each.code == code]:
                value = self._value(closing.failed_value[rows].sum())
                yield f"  {code} ({meaning}): {_counted(len(rows), 'transaction')}, {value}"
        if found := bottlenecks(closing, _MOST_LINES):
            yield from ("", "The top-ups that release the most value for their size:")
            yield from _indented([self._remedy(each) for each in found])

    def trade(self, row: int) -> Iterator[str]:
        batch, choice = self._batch, self._closing.choice
        name, obstacle = batch.transactions.id[row], self._obstacles.get(row)
        yield f"{name}: {self._terms(row)}."
        if choice.settled[row]:
            yield "It settles."
            return
        if obstacle is None or obstacle.code in ("PREA", "FUTU"):
            yield f"It cannot settle tonight: it is {ineligibility_text(batch, row)}."
            return
        reason = explain(batch, obstacle).reason
        if steps := choice.parts[row]:
            yield f"{quantity_text(batch, steps)} of it settle. The rest fails: {reason}."
        else:
            yield f"It fails: {reason}."
        if why := list(self._causes.behind(row)):
            yield from ("", "Why:", *(f"  {line}" for line in why))
        if obstacle.code != "OPEN":
            yield from ("", "What would make it settle:", *_indented(list(self._help(row))))

    def _help(self, row: int) -> Iterator[str]:
        found, needs = bottlenecks(self._closing, 1, among=[row]), self._obstacles[row].needs
        yield from map(self._remedy, found)
        if needs is None:
            if not found:
                yield "No top-up is known: it waits for the transactions that it is linked to."
        elif not needs:
            yield "It can settle together with its linked transactions: the solver left them out."
        elif not found or len(needs) > 1:
            lacks = "; ".join(lack_text(self._batch, *lack) for lack in needs.items())
            yield f"{'Or supply' if found else 'Supply'} all that is missing: {lacks}."

    def holder(self, name: str) -> Iterator[str]:
        closing, batch = self._closing, self._batch
        accounts, positions = closing.participants.named(name)
        own = touching(batch, accounts, positions)
        yield f"{name}: {self._tally(own & closing.eligible)}"
        yield from self._some(
            list(map(self._cash, np.flatnonzero(accounts).tolist())), "cash account"
        )
        received, delivered = closing.deliveries
        held = sorted(
            np.flatnonzero(positions).tolist(), key=lambda at: -received[at] - delivered[at]
        )
        yield from self._some(list(map(self._position, held)), "position")
        is_own = np.append(accounts, positions)
        caused = [each for each in closing.obstacles if any(is_own[f] for f in each.own)]
        at_fault = {each.transaction for each in caused}
        others = [
            o for o in closing.obstacles if own[o.transaction] and o.transaction not in at_fault
        ]
        for title, group in (("for what it lacks", caused), ("for other reasons", others)):
            if group:
                value = self._value(sum(closing.failed_value[each.transaction] for each in group))
                yield from ("", f"Failed {title}: {_counted(len(group), 'transaction')}, {value}.")
                shown = [explain(batch, each) for each in group[:_MOST_LINES]]
                yield from _indented([f"{each.transaction}: {each.reason}" for each in shown])
        if largest := caused or others:
            yield from ("", "The largest of " + ("its own fails:" if caused else "them:"))
            yield from self.trade(largest[0].transaction)

    def _some(self, lines: list[str], noun: str) -> Iterator[str]:
        yield from _indented(lines)
        if len(lines) > _MOST_LINES:
            yield f"  and {_counted(len(lines) - _MOST_LINES, f'more {noun}')}"

    def _tally(self, among: Flags) -> str:
        closing, whole = self._closing, np.sum(self._closing.choice.settled & among)
        parts = np.count_nonzero(closing.choice.parts[among])
        settled, value = (each[among].sum() for each in (closing.settled_value, closing.value))
        return (
            f"{whole:,} of {_counted(int(among.sum()), 'eligible transaction')} settle"
            + f", and {parts:,} in part" * bool(parts)
            + f", worth {self._value(settled)} of {self._value(value)}." * bool(value)
            + "." * (not value)
        )

    def _cash(self, account: int) -> str:
        closing, accounts = self._closing, self._batch.cash_accounts
        received, paid = closing.payments
        steps = {"receives": received, "pays": paid}
        steps |= {"raises credit of": closing.credit, "lends": closing.lent}

        def text(cents: np.ndarray) -> str:
            return money_text(cents[account], accounts.currency[account])

        moves = "".join(
            f", {verb} {text(cents)}" for verb, cents in steps.items() if cents[account]
        )
        opening, balance = text(accounts.balance), text(closing.balance)
        return f"{accounts.id[account]} opens with {opening}{moves} and closes with {balance}."

    def _position(self, row: int) -> str:
        closing, batch, positions = self._closing, self._batch, self._batch.positions
        sizes = *closing.deliveries, closing.pledged
        steps = zip(("receives", "delivers", "pledges"), sizes, strict=True)
        moves = "".join(f", {verb} {quantity_text(batch, n[row])}" for verb, n in steps if n[row])
        left = quantity_text(batch, closing.ledger.held[row] - closing.pledged[row])
        opening = self._causes.size_text(len(batch.cash_accounts) + row, positions.quantity[row])
        return f"{positions.account[row]} opens with {opening}{moves} and closes with {left}."

    def _terms(self, row: int) -> str:
        batch, trades, legs = self._batch, self._batch.transactions, []
        if (source := trades.source[row]) != ABSENT:
            size = self._causes.size_text(len(batch.cash_accounts) + source, trades.quantity[row])
            giver, taker = batch.positions.account[[source, trades.target[row]]]
            legs.append(f"{giver} delivers {size} to {taker}")
        if (payer := trades.payer[row]) != ABSENT:
            giver, taker = batch.cash_accounts.id[[payer, trades.payee[row]]]
            legs.append(
                f"{giver} pays {self._causes.size_text(payer, trades.amount[row])} to {taker}"
            )
        return ", and ".join(legs)

    def _remedy(self, bottleneck: Bottleneck) -> str:
        worth = f", worth {self._value(float(bottleneck.value) * 100)}" * bool(bottleneck.value)
        return (
            f"{top_up_text(self._closing, bottleneck)} more at {bottleneck.account} would release "
            f"{listed(bottleneck.released)}{worth}."
        )

    def _value(self, cents: float) -> str:
        return money_text(round(cents), self._closing.currency).rstrip()
