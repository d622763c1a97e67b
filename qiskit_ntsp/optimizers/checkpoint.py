"""Keeps each iteration's shots, so that a run can be replayed up to where it stopped."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from qiskit_ntsp.encoding.reading import Reading
from qiskit_ntsp.encoding.steps import StepReading
from qiskit_ntsp.io.atomic import StrPath
from qiskit_ntsp.io.journal import Journal, read_header, squeezed, unsqueezed
from qiskit_ntsp.search.shots import Setting, Shots

_FORMAT = "ntsp-checkpoint"
_QUBIT_FOR_EACH, _WITH_READINGS, _WITH_STEPS = 1, 2, 3  # the versions


def has_qubit_for_each(path: StrPath | None) -> bool:
    header = {} if path is None else read_header(path)
    return (header.get("format"), header.get("version")) == (_FORMAT, _QUBIT_FOR_EACH)


class Checkpoint:
    """Opens or starts the checkpoint of one run. That of another run is refused, untouched.

    `run` is what must be the same to resume. A `seed` of `None` accepts the file's. It has
    `trades` where the qubits stand for sets of them, and each record then keeps its reading. It has
    `variables` where they may stand for a program's steps.
    """

    def __init__(
        self, path: StrPath, run: Mapping[str, Any], seed: int | None, fresh_seed: int
    ) -> None:
        version = _WITH_READINGS if "trades" in run else _QUBIT_FOR_EACH
        version = _WITH_STEPS if "variables" in run else version
        fresh = {"format": _FORMAT, "version": version, "seed": fresh_seed, **run}
        self._journal = Journal(path, "a checkpoint", fresh, _WITH_STEPS)
        header = self._journal.header
        if header.get("problem") != run["problem"] or not isinstance(header.get("seed"), int):
            raise ValueError(f"{path} is the checkpoint of another batch or program")
        if header.get("version") != version:
            raise ValueError(
                f"{path} is the checkpoint of another run: its qubits stand for chains or steps"
            )
        changed = [
            f"{name} was {header.get(name)!r} and is now {value!r}"
            for name, value in (run if seed is None else {**run, "seed": seed}).items()
            if header.get(name) != value
        ]
        if changed:
            raise ValueError(f"{path} is the checkpoint of another run: {'; '.join(changed)}")
        self.seed: int = header["seed"]
        self.recorded = self._journal.records(lambda record: _decoded(record, run))

    def append(self, shots: Shots) -> None:
        setting = shots.setting
        record = {
            "angles": setting.angles.tolist(),
            "assignment": setting.assignment.tolist(),
            "point": None if setting.point is None else setting.point.tolist(),
            "outcomes": squeezed(shots.outcomes),
            "counts": squeezed(shots.counts.astype("<i8")),
        }
        if shots.mitigated is not None:
            record["mitigated"] = squeezed(shots.mitigated.astype("<i8"))
        if isinstance(reading := setting.reading, StepReading):
            for name in ("base", "steps", "qubits"):
                record[name] = squeezed(getattr(reading, name).astype("<i8"))
        elif reading is not None:
            record["base"] = squeezed(reading.base)
            for name in ("lengths", "trades", "qubits"):
                record[name] = squeezed(getattr(reading, name).astype("<i8"))
        self._journal.append(record)


def _decoded(record: Mapping[str, Any], run: Mapping[str, Any]) -> Shots:
    def array(name: str, kind: str) -> np.ndarray:
        return unsqueezed(record[name], kind)

    qubits, counts = run["qubits"], array("counts", "<i8")
    if sorted(record["assignment"]) != list(range(qubits)) or not len(counts):
        raise ValueError
    angles = np.array(record["angles"], dtype=np.float64).reshape(run["parameters"])
    point = None if record["point"] is None else np.reshape(record["point"], angles.shape)
    reading: Reading | StepReading | None = None
    if "trades" in run:
        lengths, trades, seats = (array(name, "<i8") for name in ("lengths", "trades", "qubits"))
        reading = Reading(array("base", "u1"), lengths, trades, seats.reshape(len(lengths), 2))
        reading.check(run["trades"], qubits)
    elif "variables" in run and "steps" in record:
        base, seats = array("base", "<i8").reshape(run["variables"]), array("qubits", "<i8")
        steps = array("steps", "<i8").reshape(len(seats) // 2, len(base))
        if ((seats < 0) | (seats >= qubits)).any():
            raise ValueError
        reading = StepReading(base.astype(float), steps.astype(float), seats.reshape(-1, 2))
    return Shots(
        Setting(angles, np.array(record["assignment"], dtype=np.int64), point, reading),
        array("outcomes", "u1").reshape(len(counts), -(-qubits // 8)),
        counts,
        array("mitigated", "<i8").reshape(counts.shape) if "mitigated" in record else None,
    )
