"""Currencies that a table states outside a `currency` column, and whether its accounts agree."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from qiskit_ntsp.io.cells import MONEY_FIELDS, sign_column
from qiskit_ntsp.io.sheets import Table
from qiskit_ntsp.io.signs import codes_of, split_header, split_number
from qiskit_ntsp.settlement.errors import BatchError, warn
from qiskit_ntsp.settlement.fields import is_blank
from qiskit_ntsp.settlement.tables import Tables
from qiskit_ntsp.settlement.values import shown

_NO_NUMBER = re.compile(r"[^\d\s.,'()+-]")
_SCALED = re.compile(r"\b(thousands?|millions?|billions?|mio|mln|TEUR|kEUR)\b|['’(]000s?\b", re.I)
_CODE = re.compile(r"\b(?:in|[Cc]urrency:?|[Cc]cy:?)\s+([A-Z]{3})\b")


def take_signs(table: Table) -> None:
    """Move the sign of a currency out of each sum of money, into a column beside it."""
    for field in MONEY_FIELDS & table.columns.keys():
        cells = table.columns[field]
        texts = [cell for cell in cells if type(cell) is str]
        if _NO_NUMBER.search("".join(texts)):
            split = {text: split_number(text) for text in set(texts) if len(text) < 200}
            # A sign that stands alone is left, to be refused as no number.
            split = {text: pair for text, pair in split.items() if pair[1] and pair[0].strip()}
            formats = table.column(sign_column(field))
            pairs = [split.get(c, (c, sign)) for c, sign in zip(cells, formats, strict=True)]
            table.columns[field] = [number for number, _ in pairs]
            table.columns[sign_column(field)] = [sign for _, sign in pairs]
        if sign := split_header(table.headers.get(field, ""))[1]:
            filled = [None if is_blank(cell) else sign for cell in cells]
            table.columns[sign_column(field, in_header=True)] = filled
    if "currency" in table.columns:
        cells = table.columns["currency"]
        codes = {cell: codes_of(cell.strip()) for cell in set(cells) if type(cell) is str}
        cells[:] = [codes[c][0] if len(codes.get(c, ())) == 1 else c for c in cells]


def imply_currencies(accounts: Table) -> None:
    """An account without a `currency` has that of its balance. A bare `$` is the US dollar."""
    for column in (sign_column("balance"), sign_column("balance", in_header=True)):
        if column not in accounts.columns:
            continue
        stated = accounts.columns.setdefault("currency", accounts.column("currency"))
        for row, sign in enumerate(accounts.columns[column]):
            if sign and is_blank(stated[row]):
                codes = ("USD",) if sign == "$" else codes_of(sign)
                if len(codes) != 1:
                    raise BatchError(
                        f"{accounts.place(row)}, balance: {shown(sign)} does not tell one "
                        "currency; add a column currency with its code"
                    )
                stated[row] = codes[0]


def check_signs(tables: Mapping[str, Table], built: Tables) -> None:
    """Raises `BatchError`, with one fault for each column and pair of currencies."""
    errors: list[str] = []
    for name, table in tables.items():
        _warn_of_titles(table, built)
        for field in sorted(MONEY_FIELDS & table.columns.keys()):
            for in_header in (True, False):
                if signs := table.columns.get(sign_column(field, in_header=in_header)):
                    where = f" by its header {shown(table.headers.get(field))}" * in_header
                    errors += _clashes(table, field, signs, _currencies(name, field, built), where)
    if errors:
        raise BatchError(errors)


def _clashes(
    table: Table, field: str, signs: list[Any], actual: list[Any], where: str
) -> Iterator[str]:
    pairs = list(zip(signs, actual, strict=True))
    for sign, code in dict.fromkeys(pairs):
        if sign and code and code not in (codes := codes_of(sign)):
            row, more = pairs.index((sign, code)), pairs.count((sign, code)) - 1
            name = table.column("id")[row]
            meant = f" ({'/'.join(codes[: 1 if sign == '$' else 4])})" * (sign not in codes)
            yield (
                f"{table.place(row)} ({shown(name)}), {field}: is in {sign}{meant * bool(codes)}"
                f"{where}, but {'its account is' if field == 'balance' else 'its accounts are'} "
                f"in {code}{f'; so are {more:,} more rows' * bool(more)}"
            )


def _currencies(name: str, field: str, built: Tables) -> list[Any]:
    """In which each row's figure is taken. `None` where it does not count, or may be any."""
    of_account = np.array([*built.cash_accounts.currency, None], dtype=object)
    of_line = of_account[built.credit_lines.cash_account]
    links = built.collateral_links
    if name != "securities":
        return {
            "transactions": of_account[built.transactions.payer],
            "cash_accounts": of_account[:-1],
            "credit_lines": of_line,
            "collateral_links": of_line[links.credit_line],
        }[name].tolist()
    used = defaultdict(set)
    if field == "valuation":
        positions, codes = links.position, of_line[links.credit_line]
    else:
        positions, codes = built.transactions.source, of_account[built.transactions.payer]
    securities = np.append(built.positions.security, -1)[positions]
    for security, code in zip(securities.tolist(), codes.tolist(), strict=True):
        used[security].update([code] if code else [])
    return [min(used[row]) if len(used[row]) == 1 else None for row in range(len(built.securities))]


def _warn_of_titles(table: Table, built: Tables) -> None:
    for title in table.titles:
        codes = {code for code in _CODE.findall(title) if codes_of(code)}
        if _SCALED.search(title):
            warn(f"{table.label}: the title says {shown(title)}, but figures are read as they are")
        elif others := codes - {*built.cash_accounts.currency}:
            warn(f"{table.label}: the title names {min(others)}, but no cash account is in it")
