"""The top-ups that release the most value for their size."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice

from qiskit_ntsp._arguments import whole_number
from qiskit_ntsp.analysis.leads import Lead, Leads
from qiskit_ntsp.analysis.top_ups import topped_up
from qiskit_ntsp.settlement.batch import Batch
from qiskit_ntsp.settlement.failures import shortfall_of
from qiskit_ntsp.settlement.result import Settlement
from qiskit_ntsp.settlement.rules import valid_pledges
from qiskit_ntsp.settlement.statement.closing import Closing
from qiskit_ntsp.settlement.values import money

# Transactions tried, which bounds the time on a batch of any size.
_TRACING_WORK, _EXTENDING_WORK = 200_000, 60_000
_WORK_OF_A_LEAD = 5_000  # and more for each transaction that it has already


@dataclass(frozen=True, kw_only=True)
class Bottleneck:
    """One top-up, with which failed transactions settle beside all that settle already.

    Attributes:
        account: The cash account or the securities account that gets it.
        security: `None` for cash.
        top_up: In the account's currency, or in units of the security.
        top_up_value: What the top-up is worth, by which bottlenecks are compared.
        released: The transactions that then settle whole.
        value: The cash that these move. Both values are in the currency whose rate is 1.
    """

    account: str
    security: str | None
    top_up: Decimal
    top_up_value: Decimal
    released: tuple[str, ...]
    value: Decimal


def find_bottlenecks(batch: Batch, settlement: Settlement, *, count: int = 10) -> list[Bottleneck]:
    """The top-ups that release the most value for their size, the best first.

    The search follows chains and links back to a root cause. It may miss a top-up, but each one
    that it returns has passed the exact check. They are alternatives, and do not add up.

    Raises:
        ValueError: Where the settlement is not valid for the batch.
    """
    count = whole_number("count", count, least=0)
    return bottlenecks(Closing(batch, settlement), count)


def bottlenecks(
    closing: Closing, count: int, among: Iterable[int] | None = None
) -> list[Bottleneck]:
    """With `among`, only those that release one of these transactions."""
    if not (closing.obstacles and count):
        return []
    leads = Leads(closing)
    traced = _traced(leads, leads.needs.keys() & (leads.needs if among is None else among))
    return list(islice(_confirmed(closing, leads, _extended(leads, traced)), count))


def _traced(leads: Leads, rows: Iterable[int]) -> list[Lead]:
    found, covered = [], dict[int, float]()
    for promise, row in sorted(((leads.promise(row), row) for row in rows), reverse=True):
        if leads.work > _TRACING_WORK:
            break
        if promise > covered.get(row, -1) and (lead := leads.trace(row)):
            found.append(lead)
            covered |= {each: max(covered.get(each, 0), lead.merit[0]) for each in lead.rows}
    return _best_first(found)


def _extended(leads: Leads, traced: list[Lead]) -> list[Lead]:
    end, found, done = leads.work + _EXTENDING_WORK, [], set[int]()
    for lead in traced:
        if leads.work < end and not done.issuperset(lead.rows):
            lead = leads.extend(lead, leads.work + _WORK_OF_A_LEAD + 20 * len(lead.rows))
            done.update(lead.rows)
        found.append(lead)
    return _best_first(found)


def _best_first(leads: list[Lead]) -> list[Lead]:
    return sorted(leads, key=lambda lead: (lead.merit, lead.value), reverse=True)


def _confirmed(closing: Closing, leads: Leads, ranked: list[Lead]) -> Iterator[Bottleneck]:
    """One for each account, without the symptoms: those whose transactions a better one frees."""
    batch, trial = closing.batch, leads.trial
    figures, released = set[int](), set[int]()
    for lead in ranked:
        if lead.figure in figures or released.issuperset(lead.rows):
            continue
        with trial.tentatively():
            rows = sorted(set(trial.join(lead.rows)))
            lacks, pledges, choice = trial.lacks(thorough=True), trial.pledges(), trial.choice
        if lacks.keys() != {lead.figure}:
            continue
        if valid_pledges(topped_up(batch, lacks), choice, pledges) is None:
            continue
        figures.add(lead.figure)
        released.update(rows)
        shortfall = shortfall_of(batch, lead.figure, lacks[lead.figure])
        yield Bottleneck(
            account=shortfall.account,
            security=shortfall.security,
            top_up=shortfall.missing,
            top_up_value=money(lead.cost * lacks[lead.figure] / lead.size),
            released=tuple(batch.transactions.id[rows].tolist()),
            value=money(math.fsum(closing.failed_value[rows])),
        )
