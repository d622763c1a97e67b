"""From the references in instructions to links between trades."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from qiskit_ntsp.io.iso20022.instructions import Instruction, Link, Trade
from qiskit_ntsp.settlement.errors import BatchError
from qiskit_ntsp.settlement.values import shown

LINK_TYPES = {"AFTE": "after", "BEFO": "before", "WITH": "with"}


class Links:
    """`rows` has the place of each link. `awaiting` has the trades that need an absent one."""

    def __init__(self, trades: Mapping[str, Trade], unmatched: Sequence[Instruction]) -> None:
        self.rows: dict[tuple[str, str, str], str] = {}
        self.awaiting: dict[str, str] = {}
        self._trade_of = {side: name for name, trade in trades.items() for side in trade}
        sides = [*self._trade_of, *unmatched]
        named = {link.id for side in sides for link in side.links}
        self._named: dict[Any, list[Instruction]] = defaultdict(list)
        for side in (side for side in sides if side.id in named):
            for owner in {None, side.account, *side.owners}:
                self._named[side.id, owner].append(side)
        pools: dict[str, Instruction] = {}  # the first of each, which is matched if any is
        for side in sides:
            for link in side.links:
                other = pools.setdefault(link.pool, side) if link.pool else self._meant(side, link)
                self._add(side, link, other)

    def _meant(self, side: Instruction, link: Link) -> Instruction | None:
        """A reference is unique only for its owner, who is the sender unless the link says."""
        for owner in [link.owner] if link.owner else [side.account, *side.owners, None]:
            if found := self._only(side, link, self._named.get((link.id, owner), ())):
                return found
        anyones = self._named.get((link.id, None), ())
        found = self._only(side, link, (other for other in anyones if not other.owners))
        return found or next((other for other in anyones if other is side), None)

    def _only(
        self, side: Instruction, link: Link, sides: Iterable[Instruction]
    ) -> Instruction | None:
        found: dict[Any, Instruction] = {}
        for other in sides:
            if (trade := self._trade_of.get(other, other)) != self._trade_of.get(side, side):
                found.setdefault(trade, other)
            if len(found) > 1:
                places = " and ".join(each.place for each in found.values())
                raise BatchError(
                    f"{side}, Lnkgs: {shown(link.id)} is the TxId at both {places}; "
                    "RefOwnr must tell them apart"
                )
        return next(iter(found.values()), None)

    def _add(self, side: Instruction, link: Link, other: Instruction | None) -> None:
        own, theirs = self._trade_of.get(side), other and self._trade_of.get(other)
        kind = LINK_TYPES[link.position]
        if own and theirs:
            reverse = {"after": "before", "before": "after"}.get(kind, kind)
            if own != theirs and (theirs, reverse, own) not in self.rows:
                self.rows.setdefault((own, kind, theirs), side.place)
        elif own and kind != "before":
            self.awaiting.setdefault(own, str(link.id))
        elif theirs and kind != "after":
            self.awaiting.setdefault(theirs, side.id)
