"""Pairs deliveries with receipts, in time that grows linearly however alike they are."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

from qiskit_ntsp.io.iso20022.instructions import DELI, OPPOSITE, Instruction, Trade
from qiskit_ntsp.settlement.values import money_text

# In cents. Regulation (EU) 2018/1229, Article 6.
_SMALL_TRADE, _SMALL_TOLERANCE, _LARGE_TOLERANCE = 100_000_00, 2_00, 25_00
_ROUNDS = 4
_TERMS = (
    *("MtchgSts", "ISIN", "quantity", "payment or its direction", "currency"),
    *("settlement date", "trade date", "settlement parties", "opt-out or cum/ex"),
)
_DETAILS = "CmonId", "deliverer's client", "receiver's client", "deliverer", "receiver"

_Mask = tuple[bool, ...]


def match(instructions: Sequence[Instruction]) -> tuple[list[Trade], list[Instruction]]:
    """The trades in the order of their first instruction, and what found no match."""
    rest = [side for side in instructions if side.movement == DELI]
    receipts = _Receipts([side for side in instructions if side.movement != DELI], rest)
    other: dict[Instruction, Instruction] = {}
    for turn in range(_ROUNDS):
        # The closest pairs go first. One that loses its receipt waits for the next round.
        offers = [(offer[0], side) for side in rest if (offer := receipts.nearest(side))]
        rest = []
        for distance, side in sorted(offers, key=lambda offer: offer[0]):
            offer = receipts.nearest(side)
            if offer and (offer[0] == distance or turn == _ROUNDS - 1):
                receipts.taken.add(offer[1])
                other[side], other[offer[1]] = offer[1], side
            elif offer:
                rest.append(side)
    trades, unmatched, seen = [], [], set()
    for side in instructions:
        if side not in other and not side.is_matched:
            unmatched.append(side)
        elif side not in seen:
            seen.add(mate := other.get(side) or _other_side(side))
            trades.append(Trade(side, mate) if side.movement == DELI else Trade(mate, side))
    return trades, unmatched


def _other_side(side: Instruction) -> Instruction:
    return replace(
        side,
        movement=str(OPPOSITE[side.movement]),
        direction=OPPOSITE[side.direction],
        account=side.other_account,
        cash_account=side.other_cash_account,
        owners=(),
        is_held=False,
        links=(),
    )


def _terms(side: Instruction) -> tuple[Any, ...]:
    direction = side.direction if side.movement == DELI else OPPOSITE[side.direction]
    return (
        *(side.is_matched, side.security, side.quantity, direction, side.currency),
        *(side.settlement_date, side.trade_date, side.parties, side.conditions),
    )


def _mask(side: Instruction) -> _Mask:
    return tuple([detail is not None for detail in side.details])


def _tolerance(cents: int) -> int:
    return _SMALL_TOLERANCE if cents <= _SMALL_TRADE else _LARGE_TOLERANCE


class _Shelf:
    """Receipts that differ only in their amounts."""

    __slots__ = ("amounts", "queues")

    def __init__(self) -> None:
        self.queues: dict[int, list[Instruction]] = {}  # each has its first receipt last
        self.amounts: list[int] | None = None

    def around(self, cents: int, taken: set[Instruction]) -> Iterator[Instruction]:
        """The first free receipt at the next amount on each side."""
        if self.amounts is None:
            self.amounts = sorted(self.queues)
        for step in (0, -1):
            while 0 <= (at := bisect_left(self.amounts, cents) + step) < len(self.amounts):
                queue = self.queues[self.amounts[at]]
                while queue and queue[-1] in taken:
                    queue.pop()
                if queue:
                    yield queue[-1]
                    break
                del self.amounts[at]


class _Receipts:
    """Shelved by their terms, and by the details that each kind of delivery also states."""

    def __init__(self, receipts: list[Instruction], deliveries: list[Instruction]) -> None:
        self.taken: set[Instruction] = set()
        self._shelves: dict[Any, _Shelf] = defaultdict(_Shelf)
        self._shared: dict[_Mask, dict[_Mask, _Mask]] = {_mask(side): {} for side in deliveries}
        for side in reversed(receipts):
            own, terms = _mask(side), _terms(side)
            both = {
                shared.get(own) or shared.setdefault(own, tuple(map(min, own, theirs)))
                for theirs, shared in self._shared.items()
            }
            for mask in both:
                shelf = self._shelves[(terms, own, mask, *compress(side.details, mask))]
                shelf.queues.setdefault(side.amount, []).append(side)

    def nearest(self, side: Instruction) -> tuple[tuple[int, bool, int], Instruction] | None:
        """The receipt, after its distance: in amount, then in how little the two have in common."""
        best, terms = None, _terms(side)
        for own, mask in self._shared[_mask(side)].items():
            shelf = self._shelves.get((terms, own, mask, *compress(side.details, mask)))
            for receipt in shelf.around(side.amount, self.taken) if shelf else ():
                distance = abs(receipt.amount - side.amount), not mask[0], -sum(mask)
                if distance[0] <= _tolerance(side.amount) and (not best or distance < best[0]):
                    best = distance, receipt
        return best


def near_misses(unmatched: Sequence[Instruction]) -> dict[Instruction, str]:
    """In what each differs from the instruction that was most likely meant as its other side."""

    def keys(side: Instruction) -> list[Any]:
        return [
            side.common_id,
            (side.security, side.quantity),
            (side.security, side.amount or side),
        ]

    alike: dict[Any, list[Instruction]] = defaultdict(list)
    for side in unmatched:
        for key in filter(None, keys(side)):
            alike[side.movement, key].append(side)
    found = {}
    for side in unmatched:
        groups = (alike.get((OPPOSITE[side.movement], key), ()) for key in keys(side))
        if other := next((group[0] for group in groups if len(group) == 1), None):
            found[side] = f"{other.id} differs in {', '.join(_differences(side, other))}"
    return found


def _differences(side: Instruction, other: Instruction) -> Iterator[str]:
    terms = zip(_TERMS, _terms(side), _terms(other), strict=True)
    yield from (name for name, one, two in terms if one != two)
    details = zip(_DETAILS, side.details, other.details, strict=True)
    yield from (name for name, one, two in details if one and two and one != two)
    gap, delivery = abs(side.amount - other.amount), side if side.movement == DELI else other
    if side.currency and side.currency == other.currency and gap > _tolerance(delivery.amount):
        yield f"amount, by {money_text(gap, side.currency)}"
