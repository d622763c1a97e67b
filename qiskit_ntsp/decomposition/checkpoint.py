"""Keeps the hybrid solver's best answer and bound on disk."""

import json
import time
from pathlib import Path

import numpy as np

from qiskit_ntsp._bits import pack, unpack
from qiskit_ntsp.decomposition.incumbent import Incumbent
from qiskit_ntsp.io.atomic import StrPath, replacing
from qiskit_ntsp.io.journal import Journal, squeezed, unsqueezed
from qiskit_ntsp.settlement.batch import Batch, digest
from qiskit_ntsp.settlement.choice import Choice
from qiskit_ntsp.settlement.collateral import Pledges
from qiskit_ntsp.settlement.rules import valid_pledges

_HEADER = {"format": "ntsp-hybrid-checkpoint", "version": 1}
_PAUSE = 1.0  # seconds between saves


class Checkpoint:
    """Opens or starts the file. That of another batch or payoff is refused, untouched.

    `saved` has the last answer with its pledges and bound, if there is one.
    """

    def __init__(self, path: StrPath, batch: Batch, value_weight: float) -> None:
        self._path, self._batch = Path(path), batch
        self._header = {**_HEADER, "problem": digest(batch), "value_weight": value_weight}
        journal = Journal(path, "a checkpoint of the hybrid solver", self._header)
        if journal.header.get("problem") != self._header["problem"]:
            raise ValueError(f"{path} is the checkpoint of another batch")
        if (weight := journal.header.get("value_weight")) != value_weight:
            raise ValueError(f"{path} is the checkpoint of another run: value_weight was {weight}")
        self.saved = next(iter(journal.records(self._decoded)), None)
        self._written: tuple[float, float] | None = None
        self._due = 0.0

    def _decoded(self, record: dict) -> tuple[Choice, Pledges, float]:
        size, links = len(self._batch), len(self._batch.collateral_links)
        settled = unpack(unsqueezed(record["settled"], "u1").reshape(-(-size // 8)), size) > 0
        lots = {int(link): int(count) for link, count in record["pledges"] if 0 <= link < links}
        choice = Choice(settled, np.zeros(size, dtype=np.int64))
        for row, steps in record.get("parts", ()):
            if not 0 <= row < size or not 0 < steps < self._batch.transactions.quantity[row]:
                raise ValueError
            choice.parts[row] = steps
        if (pledges := valid_pledges(self._batch, choice, lots)) is None:
            raise ValueError
        return choice, pledges, float(record["upper_bound"])

    def save(self, incumbent: Incumbent, upper_bound: float, *, at_once: bool = False) -> None:
        """The whole file is replaced, so a kill leaves the last one."""
        state = incumbent.payoff, upper_bound
        if state != self._written and (at_once or time.monotonic() >= self._due):
            choice, pledges = incumbent.answer
            record = {
                "payoff": incumbent.payoff,
                "upper_bound": upper_bound,
                "settled": squeezed(pack(choice.settled.astype(np.uint8))),
                "parts": [[row, int(choice.parts[row])] for row in choice.split.tolist()],
                "pledges": [[int(link), int(lots)] for link, lots in pledges.items()],
            }
            with replacing(self._path) as temporary:
                temporary.write_text(f"{json.dumps(self._header)}\n{json.dumps(record)}\n", "utf-8")
            self._written, self._due = state, time.monotonic() + _PAUSE
