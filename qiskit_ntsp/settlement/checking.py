"""The one exact check through which every settlement leaves, and by which any is verified."""

from collections import Counter
from collections.abc import Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from qiskit_ntsp.settlement.batch import Batch, closing_ledger, require_batch
from qiskit_ntsp.settlement.choice import Choice
from qiskit_ntsp.settlement.collateral import Pledges
from qiskit_ntsp.settlement.columns import file_version
from qiskit_ntsp.settlement.eligibility import is_open
from qiskit_ntsp.settlement.failures import explain, obstacles
from qiskit_ntsp.settlement.payoff import payoff
from qiskit_ntsp.settlement.result import Settlement, require_settlement
from qiskit_ntsp.settlement.rules import broken_rules, valid_pledges
from qiskit_ntsp.settlement.values import decimal_text

PAYOFF_TOLERANCE = 1e-9
_ROUNDING = 1e-13
_SLIPS = 2  # so many wrong names may be slips of the hand


def conclude(
    batch: Batch,
    choice: Choice,
    *,
    solver: str,
    value_weight: float,
    pledges: Pledges | None = None,
    upper_bound: float | None = None,
    details: Mapping[str, Any] | None = None,
) -> Settlement:
    """Check a solver's answer in integers, make its pledges minimal and explain its failures."""
    pledges = valid_pledges(batch, choice, pledges)
    if pledges is None:
        raise RuntimeError(f"the {solver} solver's answer breaks the settlement rules")
    worth = payoff(batch, choice, value_weight)
    return Settlement(
        solver=solver,
        value_weight=float(value_weight),
        payoff=worth,
        upper_bound=None if upper_bound is None else tidy_bound(upper_bound, worth),
        **in_names(batch, choice, pledges),
        failed=tuple(explain(batch, item) for item in obstacles(batch, choice, pledges)),
        details=dict(details or {}),
        version=file_version(batch),
    )


def in_names(batch: Batch, choice: Choice, pledges: Pledges) -> dict[str, Any]:
    """The fields of a `Settlement` that `in_rows` reads."""
    ids, decimals = batch.transactions.id, batch.quantity_decimals
    return {
        "settled": tuple(ids[choice.settled].tolist()),
        "partial": {
            ids[row]: Decimal(decimal_text(choice.parts[row], decimals)) for row in choice.split
        },
        "pledged_lots": {batch.collateral_links.id[link]: lots for link, lots in pledges.items()},
    }


def tidy_bound(upper_bound: float, worth: float) -> float:
    """A bound below the payoff, or above it only by the order of a sum, is that payoff."""
    return worth if upper_bound < worth + _ROUNDING else min(1.0, float(upper_bound))


def in_rows(batch: Batch, settlement: Settlement) -> tuple[Choice, Pledges]:
    """A settlement's choice and pledges by row. What the batch does not know is left out."""
    chosen, lots = set(settlement.settled), settlement.pledged_lots
    settled = np.array([name in chosen for name in batch.transactions.id.tolist()], dtype=bool)
    choice = Choice.whole(settled)
    if parts := {row: steps for _, row, steps in _parts(batch, settlement) if steps}:
        choice = Choice(settled, np.zeros(len(batch), dtype=np.int64))
        choice.parts[list(parts)] = list(parts.values())
    links = enumerate(batch.collateral_links.id.tolist())
    return choice, {link: int(lots[name]) for link, name in links if lots.get(name, 0) > 0}


def _parts(batch: Batch, settlement: Settlement) -> Iterator[tuple[str, int, int]]:
    """Each known transaction's part, with its row and its steps: 0 where it is no part of it."""
    for row, name in enumerate(batch.transactions.id.tolist() if settlement.partial else ()):
        if name in settlement.partial:
            steps = Fraction(str(settlement.partial[name])) * 10**batch.quantity_decimals
            is_part = steps.denominator == 1 and 0 < steps < int(batch.transactions.quantity[row])
            yield name, row, int(steps) * is_part


def require_valid(batch: Batch, settlement: Settlement) -> tuple[Choice, Pledges]:
    """The settlement by row. Raises `ValueError` where it does not hold for this batch."""
    if broken := verify(batch, require_settlement(settlement)):
        raise ValueError(f"the settlement is not valid for this batch: {broken[0]}")
    return in_rows(batch, settlement)


def verify(batch: Batch, settlement: Settlement | Mapping[str, Any]) -> list[str]:
    """The rules that a settlement breaks, checked in exact arithmetic. Empty when it is valid.

    The stated payoff and bound are checked too. A dictionary is read as a settlement file.
    """
    require_batch(batch)
    if not isinstance(settlement, Settlement):
        settlement = Settlement.from_dict(settlement)
    choice, pledges = in_rows(batch, settlement)
    broken = _misnamed(batch, settlement)
    broken += broken_rules(batch, choice, pledges, closing_ledger(batch, choice))
    worth = payoff(batch, choice, settlement.value_weight)
    if not abs(worth - settlement.payoff) <= PAYOFF_TOLERANCE:
        broken.append(f"the payoff is stated as {settlement.payoff}, but is {worth}")
    if settlement.upper_bound is not None and settlement.upper_bound < worth - PAYOFF_TOLERANCE:
        broken.append(f"the upper bound {settlement.upper_bound} is below the payoff {worth}")
    return (broken and _other_batch(batch, settlement, worth, broken)) or broken


def _other_batch(
    batch: Batch, settlement: Settlement, worth: float, broken: list[str]
) -> list[str]:
    """One line in place of all that is `broken`, where the settlement is for another batch."""
    named = [*settlement.settled, *(failure.transaction for failure in settlement.failed)]
    ids, start = set(batch.transaction_ids), "the settlement seems to be for another batch"
    unknown = [name for name in named if name not in ids]
    if len(unknown) > _SLIPS or 0 < len(unknown) == len(named):
        return [
            f"{start}: this one lacks {len(unknown):,} of its {len(named):,} transactions "
            f"(unknown transaction {unknown[0]})"
        ]
    # Two nights may number their transactions alike, so that only the figures tell.
    is_intact = settlement.failed and len(set(named)) == len(named)
    left_out = len(set(batch.transactions.id[is_open(batch)].tolist()).difference(named))
    if not is_intact or abs(worth - settlement.payoff) <= PAYOFF_TOLERANCE:
        return []
    if left_out <= _SLIPS and len(broken) <= 2 * _SLIPS:
        return []
    return [
        f"{start}: its payoff is stated as {settlement.payoff}, but is {worth} here"
        + f", it leaves out {left_out:,} transactions" * bool(left_out)
        + f", and it breaks {len(broken) - 1:,} rules (first: {broken[0]})" * (len(broken) > 1)
    ]


def _misnamed(batch: Batch, settlement: Settlement) -> list[str]:
    transactions, links = set(batch.transaction_ids), set(batch.collateral_links.id.tolist())
    errors = []
    for name, count in Counter(settlement.settled).items():
        if name not in transactions:
            errors.append(f"unknown transaction {name}")
        elif count > 1:
            errors.append(f"{name} is listed as settled {count} times")
    errors += [f"unknown transaction {name}" for name in settlement.partial.keys() - transactions]
    errors += [
        f"{name} settles {settlement.partial[name]}, which is no part of its quantity"
        for name, _, steps in _parts(batch, settlement)
        if not steps
    ]
    for name, lots in settlement.pledged_lots.items():
        if name not in links:
            errors.append(f"unknown collateral link {name}")
        elif lots < 0 or lots != int(lots):
            errors.append(f"{name} pledges {lots} lots, which is not a whole number of 0 or more")
    return errors
