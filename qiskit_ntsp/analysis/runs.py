"""A night: a run for each sequence, and then one that settles parts."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from qiskit_ntsp.analysis.carrying import carry_forward
from qiskit_ntsp.io.atomic import StrPath
from qiskit_ntsp.io.files import read_batch, read_settlement, write_batch, write_settlement
from qiskit_ntsp.settlement import tables as t
from qiskit_ntsp.settlement.batch import Batch, assemble
from qiskit_ntsp.settlement.checking import verify
from qiskit_ntsp.settlement.payoff import DEFAULT_VALUE_WEIGHT
from qiskit_ntsp.settlement.result import Settlement

Solver = Callable[[Batch, Settlement | None], Settlement]  # with an earlier answer to improve

NEXT, _BATCH, _SETTLEMENT = "next.json", "batch.json", "settlement.json"


@dataclass(frozen=True)
class NightRun:
    """The run that settles parts has no `sequence`. One that `was_kept` is from the folder."""

    number: int
    sequence: int | None
    batch: Batch
    settlement: Settlement
    was_kept: bool

    @property
    def is_finished(self) -> bool:
        return not self.settlement.details.get("interrupted")


def sequences_of(batch: Batch) -> list[int | None]:
    trades = batch.transactions
    return [*np.unique(trades.sequence).tolist(), *[None] * bool(trades.partial.any())]


def run_night(
    batch: Batch, folder: StrPath, solver: Solver, value_weight: float = DEFAULT_VALUE_WEIGHT
) -> Iterator[NightRun]:
    """Each run, once it is in `folder`. Those that are there already are not solved again.

    An interrupted run ends the night, and the next call goes on with it. A finished night leaves
    the batch `NEXT`.
    """
    Path(folder).mkdir(exist_ok=True)
    for number, sequence in enumerate(sequences_of(batch), 1):
        own, place = _for_run(batch, sequence), Path(folder, f"run-{number}")
        earlier = _earlier(own, place, value_weight)
        if earlier is not None and not earlier.details.get("interrupted"):
            run = NightRun(number, sequence, own, earlier, was_kept=True)
        else:
            settlement = _no_worse(solver(own, earlier), earlier)
            write_settlement(settlement, place / _SETTLEMENT)
            run = NightRun(number, sequence, own, settlement, was_kept=False)
        yield run
        if not run.is_finished:
            return
        batch = _released(carry_forward(run.batch, run.settlement), batch)
    write_batch(batch, Path(folder, NEXT))


def _for_run(batch: Batch, sequence: int | None) -> Batch:
    if sequence is None:
        return batch
    trades = batch.transactions
    waits = (trades.status == t.PENDING) & (trades.sequence > sequence)
    status, whole_only = np.where(waits, t.HELD, trades.status), np.zeros(len(trades), dtype=bool)
    return assemble(batch, transactions=replace(trades, status=status, partial=whole_only))


def _released(carried: Batch, before: Batch) -> Batch:
    """Without what `_for_run` changed."""
    trades, earlier = carried.transactions, before.transactions
    status = np.where(trades.status == t.SETTLED, t.SETTLED, earlier.status)
    return assemble(carried, transactions=replace(trades, status=status, partial=earlier.partial))


def _earlier(batch: Batch, folder: Path, value_weight: float) -> Settlement | None:
    """The settlement that a run's folder has. A new folder gets the batch."""
    batch_file, settlement_file = folder / _BATCH, folder / _SETTLEMENT
    if batch_file.exists():
        if batch != read_batch(batch_file):
            raise ValueError(f"{batch_file} is from another night; name a new folder")
    elif settlement_file.exists():
        raise ValueError(f"{settlement_file} has no batch beside it; name a new folder")
    else:
        folder.mkdir(exist_ok=True)
        write_batch(batch, batch_file)
    if not settlement_file.exists():
        return None
    earlier = read_settlement(settlement_file)
    if broken := verify(batch, earlier):
        raise ValueError(f"{settlement_file} is not valid for its batch: {broken[0]}")
    if earlier.value_weight != value_weight:
        raise ValueError(
            f"{settlement_file} has the value weight {earlier.value_weight}; name a new folder"
        )
    return earlier


def _no_worse(settlement: Settlement, earlier: Settlement | None) -> Settlement:
    """The run is as finished as its last try, whichever answer it keeps."""
    if earlier is None or earlier.payoff <= settlement.payoff:
        return settlement
    if settlement.details.get("interrupted"):
        return earlier
    details = {name: note for name, note in earlier.details.items() if name != "interrupted"}
    return replace(earlier, details=details)
