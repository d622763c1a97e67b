"""The chain of failures behind a failure, in words."""

from collections.abc import Iterator, Mapping

from qiskit_ntsp.settlement.batch import Batch, flows_of
from qiskit_ntsp.settlement.failures import Obstacle, explain
from qiskit_ntsp.settlement.rules import quantity_text
from qiskit_ntsp.settlement.tables import ABSENT
from qiskit_ntsp.settlement.values import money_text

_FIRST_STEPS, _LAST_STEPS = 6, 4  # that are told of a long chain


class Causes:
    def __init__(self, batch: Batch, obstacles: Mapping[int, Obstacle]) -> None:
        self._batch, self._obstacles = batch, obstacles
        self._matrix = flows_of(batch).matrix.tocsr()

    def size_text(self, figure: int, size: int) -> str:
        batch = self._batch
        if (position := figure - len(batch.cash_accounts)) < 0:
            return money_text(size, batch.cash_accounts.currency[figure])
        security = batch.securities.id[batch.positions.security[position]]
        return f"{quantity_text(batch, size)} of {security}"

    def behind(self, row: int) -> Iterator[str]:
        """A chain for each thing that it lacks, and for its link."""
        obstacle, seen = self._obstacles[row], {row}
        for figure in (*obstacle.own, *[ABSENT] * (obstacle.waits_for != ABSENT)):
            steps = list(self._chain(obstacle, figure, seen))
            if (hidden := len(steps) - _FIRST_STEPS - _LAST_STEPS) > 1:
                steps[_FIRST_STEPS:-_LAST_STEPS] = [f"The chain goes on through {hidden:,} more."]
            yield from steps

    def _chain(self, obstacle: Obstacle, figure: int, seen: set[int]) -> Iterator[str]:
        """`figure` is `ABSENT` for the link. Further on, a failure's first cause is followed."""
        batch, ids = self._batch, self._batch.transactions.id
        while True:
            if figure == ABSENT:
                row, start = obstacle.waits_for, f"{ids[obstacle.transaction]} waits for"
            else:
                lack = obstacle.own[figure]
                row, size, total = self._supplier(figure, lack)
                if total < lack:
                    yield self._root(figure, lack, total)
                    return
                start = f"{self._holder(figure)} was to get {self.size_text(figure, size)} from"
            if row in seen:
                yield f"{start} {ids[row]}, which is part of this story: they hold each other up."
                return
            seen.add(row)
            if row not in self._obstacles:
                yield f"{start} {ids[row]}, which is cancelled. That is a root cause."
                return
            obstacle = self._obstacles[row]
            is_root = not obstacle.own and obstacle.waits_for == ABSENT
            end = " That is a root cause." * is_root
            yield f"{start} {ids[row]}, which fails: {explain(batch, obstacle).reason}.{end}"
            if is_root:
                return
            figure = next(iter(obstacle.own), ABSENT)

    def _supplier(self, figure: int, lack: int) -> tuple[int, int, int]:
        """The least failed inflow that is enough, else the largest; its size; the sum of all."""
        own = slice(self._matrix.indptr[figure], self._matrix.indptr[figure + 1])
        entries = zip(
            self._matrix.data[own].tolist(), self._matrix.indices[own].tolist(), strict=True
        )
        inflows = sorted(
            (size, row) for size, row in entries if size > 0 and row in self._obstacles
        )
        if not inflows:
            return ABSENT, 0, 0
        size, row = next((entry for entry in inflows if entry[0] >= lack), inflows[-1])
        return row, size, sum(size for size, _ in inflows)

    def _root(self, figure: int, lack: int, total: int) -> str:
        others = (
            f"the failed transactions that would bring it any bring {self.size_text(figure, total)}"
        )
        return (
            f"{self._holder(figure)} is short of {self.size_text(figure, lack)}, and "
            f"{others if total else 'no failed transaction would bring it any'}. "
            "That is a root cause."
        )

    def _holder(self, figure: int) -> str:
        accounts = self._batch.cash_accounts
        if figure < len(accounts):
            return accounts.id[figure]
        return self._batch.positions.account[figure - len(accounts)]
