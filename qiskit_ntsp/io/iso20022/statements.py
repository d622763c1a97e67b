"""The opening figures, from statements of holdings (semt.002) and of cash (camt.053)."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

from qiskit_ntsp.io.iso20022.instructions import CRDT, DBIT, quantity_in, read_field, security_in
from qiskit_ntsp.io.iso20022.layouts import Record
from qiskit_ntsp.settlement.errors import warn
from qiskit_ntsp.settlement.tables import CASH_DECIMALS
from qiskit_ntsp.settlement.values import read_flag, read_number, shown

CLOSING_BALANCES = "CLBD", "ITBD", "CLAV", "ITAV"  # the first that a statement has


class Holding(NamedTuple):
    account: str
    security: str
    quantity: int  # in millionths
    measure: str
    place: str


class Balance(NamedTuple):
    account: str
    cents: int
    currency: str
    type: str
    date: str
    place: str


class _Page(NamedTuple):
    date: str
    number: int
    is_last: bool
    place: str
    figures: list[Any]


class Statements:
    """Of several statements of one account the latest holds, and then the one that came last."""

    def __init__(self) -> None:
        self._holdings: dict[str, dict[Any, list[_Page]]] = defaultdict(lambda: defaultdict(list))
        self._cash: dict[str, dict[Any, list[_Page]]] = defaultdict(lambda: defaultdict(list))

    def add_holdings(self, record: Record, place: str) -> None:
        """Raises `ValueError`, as does `add_cash`."""
        account, date = read_field(record, "account", "SfkpgAcct/Id", str), record.get("date", "")
        if record.get("basis", "SETT") != "SETT":
            warn(f"{place}: its basis is {shown(record['basis'])}, so it counts unsettled trades")
        if is_changes := record.get("update") == "DELT":
            warn(f"{place}: it lists only changes (DELT), and counts only if there is no full one")
        figures = [_holding(account, each, place) for each in record.get("holdings", ())]
        totalled = {holding.security for holding in figures}
        for part in record.get("parts", ()):
            own = part.get("account", account)
            held = (_holding(own, each, place) for each in part.get("holdings", ()))
            figures += (each for each in held if own != account or each.security not in totalled)
        page = _Page(date[:19], *_paging(record), place, figures)
        self._holdings[account][not is_changes, date[:10]].append(page)

    def add_cash(self, record: Record, place: str) -> None:
        for statement in record.get("statements", ()):
            account = read_field(statement, "account", "Stmt/Acct/Id", str)
            figures = [
                _balance(account, each, place)
                for each in statement.get("balances", ())
                if each.get("type") in CLOSING_BALANCES and each.get("subtype") != "INTM"
            ]
            page = _Page("", *_paging(statement if "page" in statement else record), place, figures)
            known = self._cash[account]
            is_whole = page.number == 1 and page.is_last
            known[len(known) if is_whole else statement.get("id")].append(page)

    def holdings(self) -> Iterator[Holding]:
        for account, statements in self._holdings.items():
            pages = _current(statements[max(statements)], account)
            found: dict[tuple[str, str, str], Holding] = {}
            for holding in (holding for page in pages for holding in page.figures):
                # As for a security that is kept in two places.
                if earlier := found.get(
                    key := (holding.account, holding.security, holding.measure)
                ):
                    warn(
                        f"{holding.place}: {shown(holding.security)} is listed twice, and is summed"
                    )
                    holding = holding._replace(quantity=earlier.quantity + holding.quantity)
                found[key] = holding
            yield from found.values()

    def balances(self) -> Iterator[Balance]:
        for account, statements in self._cash.items():
            closing = [(best, pages) for pages in statements.values() if (best := _closing(pages))]
            if not closing:
                place = next(iter(statements.values()))[0].place
                types = ", ".join(CLOSING_BALANCES)
                warn(f"{place}: {shown(account)} has no closing balance ({types}), and is left out")
                continue
            balance, pages = max(reversed(closing), key=lambda pair: pair[0].date)
            _current(pages, account)
            if others := {each.currency for each, _ in closing} - {balance.currency}:
                warn(
                    f"{balance.place}: {shown(account)} is read in {balance.currency}; its "
                    f"statement in {min(others)} is left out, since an account has one currency"
                )
            yield balance


def _paging(record: Record) -> tuple[int, bool]:
    if "page" not in record:
        return 1, True
    number = read_field(record, "page", "PgNb", partial(read_number, decimals=0))
    return number, read_field(record, "is_last", "LastPgInd", read_flag)


def _current(pages: list[_Page], account: str) -> list[_Page]:
    """The latest of each page, up to the last. Warns where one is missing."""
    ordered = sorted(pages, key=lambda page: page.date)
    latest = {page.number: page for page in ordered}
    last = next((page.number for page in reversed(ordered) if page.is_last), max(latest) + 1)
    if missing := next((number for number in range(1, last + 1) if number not in latest), None):
        warn(f"{pages[0].place}: page {missing} of the statement of {shown(account)} is missing")
    return [latest[number] for number in sorted(latest) if number <= last]


def _closing(pages: list[_Page]) -> Balance | None:
    found = [each for page in sorted(pages, key=lambda p: p.number) for each in page.figures]

    def rank(balance: Balance) -> tuple[int, str]:
        return -CLOSING_BALANCES.index(balance.type), balance.date

    return max(reversed(found), key=rank, default=None)


def _holding(account: str, record: Record, place: str) -> Holding:
    if (security := security_in(record)) is None:
        raise ValueError("BalForAcct/FinInstrmId/ISIN is missing")
    sign = record.get("sign")
    awaiting = [each for each in record.get("breakdown", ()) if each.get("type") == "AWAS"]
    for figures in (
        [(*quantity_in(record, "available "), record.get("available sign", sign))],
        [(*quantity_in(each), each.get("sign", sign)) for each in awaiting],
        [(*quantity_in(record), sign)],
    ):
        if figures and (measure := figures[0][0]):
            total = sum(-abs(size) if side == "SHOR" else size for _, size, side in figures)
            return Holding(account, security, total, measure, place)
    raise ValueError(f"the balance of {shown(security)}: expected a Unit or a FaceAmt")


def _balance(account: str, record: Record, place: str) -> Balance:
    cents = read_field(record, "amount", "Bal/Amt", partial(read_number, decimals=CASH_DECIMALS))
    if (direction := read_field(record, "direction", "Bal/CdtDbtInd", str)) not in (CRDT, DBIT):
        raise ValueError(f"Bal/CdtDbtInd: expected CRDT or DBIT, got {shown(direction)}")
    currency, date = read_field(record, "currency", "Bal/Amt/@Ccy", str), record.get("date", "")
    # A bare date is the day's close, which is after any of its times.
    moment = date[:19] if "T" in date else f"{date[:10]}T24"
    signed = -cents if direction == DBIT else cents
    return Balance(account, signed, currency, record["type"], moment, place)
