"""The batch."""

import datetime
import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from qiskit_ntsp._arrays import Ints
from qiskit_ntsp.settlement.choice import Choice
from qiskit_ntsp.settlement.columns import file_header, plain_columns
from qiskit_ntsp.settlement.display import html_table
from qiskit_ntsp.settlement.eligibility import PartTerms, find_part_terms, live_links
from qiskit_ntsp.settlement.flows import Flows, Ledger
from qiskit_ntsp.settlement.records import document_from_tables, tables_from_document
from qiskit_ntsp.settlement.schema import FIELDS, VERSION_1
from qiskit_ntsp.settlement.tables import ABSENT, Links, Tables
from qiskit_ntsp.settlement.terms import PledgeTerms

Records = Iterable[Mapping[str, Any]]


class Batch(Tables):
    """The trades of one night, with the balances and credit that they draw on.

    Each argument but the `date` is a list of records with the fields of the batch file. A batch is
    checked once and cannot change. `len(batch)` is its number of transactions.

    Raises:
        BatchError: With every fault and its place.
    """

    def __init__(
        self,
        *,
        transactions: Records = (),
        cash_accounts: Records = (),
        securities: Records = (),
        positions: Records = (),
        credit_lines: Records = (),
        collateral_links: Records = (),
        links: Records = (),
        currencies: Records = (),
        securities_accounts: Records = (),
        date: datetime.date | str | None = None,
    ) -> None:
        document = {
            "transactions": transactions,
            "cash_accounts": cash_accounts,
            "securities": securities,
            "positions": positions,
            "credit_lines": credit_lines,
            "collateral_links": collateral_links,
            "links": links,
            "currencies": currencies,
            "securities_accounts": securities_accounts,
            "date": date,
        }
        vars(self).update(vars(tables_from_document(document)))

    @staticmethod
    def from_dict(document: Mapping[str, Any]) -> "Batch":
        """The batch of a parsed batch file."""
        return assemble(tables_from_document(document))

    def to_dict(self) -> dict[str, Any]:
        """The content of the batch's file."""
        return document_from_tables(self)

    @property
    def transaction_ids(self) -> tuple[str, ...]:
        """The transactions' identifiers, in order."""
        return tuple(self.transactions.id.tolist())

    def __len__(self) -> int:
        return len(self.transactions)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Batch) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("a Batch cannot be changed")

    def __repr__(self) -> str:
        return (
            f"<Batch of {len(self):,} transactions, {len(self.securities):,} securities "
            f"and {len(self.cash_accounts):,} cash accounts>"
        )

    def _repr_html_(self) -> str:
        rows = {name: len(getattr(self, name)) for name in FIELDS}
        rows["positions"] = int(self.positions.listed.sum())
        shown = [(name, f"{count:,}") for name, count in rows.items() if count or name in VERSION_1]
        return html_table("Batch", shown)

    @cached_property
    def _digest(self) -> str:
        content = json.dumps(plain_columns(self)) + file_header(self).get("date", "")
        return hashlib.sha256(content.encode()).hexdigest()

    @cached_property
    def _terms(self) -> PledgeTerms:
        return PledgeTerms(self)

    @cached_property
    def _part_terms(self) -> PartTerms:
        return find_part_terms(self)

    @cached_property
    def _flows(self) -> Flows:
        return Flows(self, self._terms.purchases)


def assemble(tables: Tables, **replaced: Any) -> Batch:
    """A batch of tables that need no check, some of them perhaps replaced."""
    batch = object.__new__(Batch)
    vars(batch).update({field.name: getattr(tables, field.name) for field in fields(Tables)})
    vars(batch).update(replaced)
    return batch


def digest(batch: Batch) -> str:
    """A hash of the batch's content, the same from whichever kind of file it was read."""
    return batch._digest


def pledge_terms(batch: Batch) -> PledgeTerms:
    return batch._terms


def part_terms(batch: Batch) -> PartTerms:
    return batch._part_terms


def possible_parts(batch: Batch) -> PartTerms:
    """Without the transactions whose deliverer has enough, whatever else settles."""
    terms, trades = batch._part_terms, batch.transactions
    if not len(terms):
        return terms
    lowest = batch.positions.quantity + batch._flows.held.minimum(0).sum(axis=1)
    source = trades.source[terms.row]
    return terms.take((lowest[source] < 0) | (source == trades.target[terms.row]))


def with_only(batch: Batch, rows: Ints) -> Batch:
    """The batch with these transactions, in rising order, and the links among them."""
    if len(rows) == len(batch):
        return batch
    links = live_links(batch)
    links = links.take(np.isin(links.transaction, rows) & np.isin(links.other, rows))
    ends = np.searchsorted(rows, links.transaction), np.searchsorted(rows, links.other)
    trades = batch.transactions.take(rows)
    # The loss of a link must not allow a part.
    trades = replace(trades, partial=np.isin(rows, batch._part_terms.row))
    return assemble(batch, transactions=trades, links=Links(ends[0], links.type, ends[1]))


def trade_securities(batch: Batch) -> Ints:
    """Each transaction's security, or `ABSENT`."""
    return np.append(batch.positions.security, ABSENT)[batch.transactions.source]


def flows_of(batch: Batch) -> Flows:
    return batch._flows


def closing_ledger(batch: Batch, choice: Choice) -> Ledger:
    return batch._flows.ledger(batch._flows.closing(choice))


def require_batch(batch: Any) -> Batch:
    if not isinstance(batch, Batch):
        raise TypeError(
            f"expected a Batch, got {type(batch).__name__}: use read_batch for a file "
            "and Batch.from_dict for a dictionary"
        )
    return batch
