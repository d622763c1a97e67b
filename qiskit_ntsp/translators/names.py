"""Names that every reader of LP files accepts, whatever the batch's identifiers are."""

import re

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


def variable_names(batch: Batch, program: IntegerProgram) -> list[str]:
    links = batch.collateral_links.id
    names = transaction_names(batch)
    names += [lp_name("y", links[link], link) for link in program.pledging.tolist()]
    names += [lp_name("z", links[link], link) for link in program.switched.tolist()]
    return names + [f"carry{number}" for number in range(len(program.objective) - len(names))]


def row_names(batch: Batch, program: IntegerProgram) -> list[str]:
    positions = batch.positions
    subjects = {
        "cash": batch.cash_accounts.id,
        "credit": batch.cash_accounts.id,
        "securities": positions.account + "_" + batch.securities.id[positions.security],
        "link": batch.transactions.id,
    }
    rows = zip(program.rows.kind.tolist(), program.rows.subject.tolist(), strict=True)
    return [
        lp_name(f"{kind}{number}", subjects.get(kind, batch.collateral_links.id)[subject], number)
        for number, (kind, subject) in enumerate(rows)
    ]
