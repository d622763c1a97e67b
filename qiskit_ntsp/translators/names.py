"""Names that every reader of LP files accepts, whatever the batch's identifiers are."""

import re

from qiskit_ntsp._arrays import Objects
from qiskit_ntsp.milp.program import IntegerProgram
from qiskit_ntsp.settlement.batch import Batch

_LONGEST = 200


def lp_name(prefix: str, identifier: str, number: int) -> str:
    """`x_T1` for `T1`. Any other character than `A-Za-z0-9_` becomes `.<hex code>.`.

    A name that is too long for the format is cut, and ends in `...<number>` to stay unique.
    """
    name = f"{prefix}_" + re.sub(r"[^A-Za-z0-9_]", lambda m: f".{ord(m[0]):x}.", identifier)
    return name if len(name) <= _LONGEST else f"{name[:_LONGEST]}...{number}"


def transaction_names(batch: Batch) -> list[str]:
    return [lp_name("x", name, row) for row, name in enumerate(batch.transaction_ids)]


def _position_names(batch: Batch) -> Objects:
    return batch.positions.account + "_" + batch.securities.id[batch.positions.security]


def variable_names(batch: Batch, program: IntegerProgram) -> list[str]:
    links, trades, parts = batch.collateral_links.id, batch.transactions.id, program.parts
    names = transaction_names(batch)
    for prefix, identifiers, rows in (
        ("y", links, program.pledging),
        ("z", links, program.switched),
        ("part", trades, parts.terms.row),
        ("split", trades, parts.terms.row),
        ("cents", trades, parts.terms.row[parts.rounded]),
    ):
        names += [lp_name(prefix, identifiers[row], row) for row in rows.tolist()]
    positions = _position_names(batch)
    names += [lp_name(f"held{row}", positions[row], row) for row in parts.stocks.tolist()]
    return names + [f"carry{number}" for number in range(len(program.objective) - len(names))]


def row_names(batch: Batch, program: IntegerProgram) -> list[str]:
    subjects = {
        **dict.fromkeys(("cash", "credit"), batch.cash_accounts.id),
        **dict.fromkeys(("securities", "closing"), _position_names(batch)),
        **dict.fromkeys(("ceiling", "least", "most"), batch.collateral_links.id),
    }
    rows = zip(program.rows.kind.tolist(), program.rows.subject.tolist(), strict=True)
    return [
        lp_name(f"{kind}{number}", subjects.get(kind, batch.transactions.id)[subject], number)
        for number, (kind, subject) in enumerate(rows)
    ]
