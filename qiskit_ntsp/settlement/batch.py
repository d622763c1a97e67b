"""The batch."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import fields
from functools import cached_property
from typing import Any

from qiskit_ntsp.settlement.display import html_table
from qiskit_ntsp.settlement.fields import FIELDS
from qiskit_ntsp.settlement.records import (
    document_from_tables,
    plain_columns,
    tables_from_document,
)
from qiskit_ntsp.settlement.tables import Table, Tables
from qiskit_ntsp.settlement.terms import PledgeTerms

Records = Iterable[Mapping[str, Any]]


class Batch(Tables):
    """The trades of one night, with the balances and credit that they draw on.

    Each argument is a list of records with the fields of the batch file. A batch is checked once
    and cannot change. `len(batch)` is its number of transactions.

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
    ) -> None:
        document = {
            "transactions": transactions,
            "cash_accounts": cash_accounts,
            "securities": securities,
            "positions": positions,
            "credit_lines": credit_lines,
            "collateral_links": collateral_links,
            "links": links,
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
        return html_table("Batch", [(name, f"{count:,}") for name, count in rows.items()])

    @cached_property
    def _digest(self) -> str:
        return hashlib.sha256(json.dumps(plain_columns(self)).encode()).hexdigest()

    @cached_property
    def _terms(self) -> PledgeTerms:
        return PledgeTerms(self)


def assemble(tables: Tables, **replaced: Table) -> Batch:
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


def require_batch(batch: Any) -> Batch:
    if not isinstance(batch, Batch):
        raise TypeError(
            f"expected a Batch, got {type(batch).__name__}: use read_batch for a file "
            "and Batch.from_dict for a dictionary"
        )
    return batch
