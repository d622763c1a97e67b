"""Keeps each iteration's shots, so that a run can be replayed up to where it stopped.

The file is JSON Lines: a header, then one line for each iteration, appended as it ends.
"""

import base64
import json
import os
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from qiskit_ntsp.io.atomic import StrPath, check_writable, replacing
from qiskit_ntsp.optimizers.shots import Setting, Shots
from qiskit_ntsp.settlement.records import header_errors

CHECKPOINT_FORMAT = "ntsp-checkpoint"
CHECKPOINT_VERSION = 1


class Checkpoint:
    """Opens or starts the checkpoint of one run. That of another run is refused, untouched.

    `run` is what must be the same to resume. A `seed` of `None` accepts the file's.
    """

    def __init__(
        self, path: StrPath, run: Mapping[str, Any], seed: int | None, fresh_seed: int
    ) -> None:
        self._path = Path(path)
        self.recorded: list[Shots] = []
        self.seed = fresh_seed
        check_writable(path)
        if self._path.exists() and self._path.stat().st_size:
            self._resume({**run} if seed is None else {**run, "seed": seed})
            return
        header = {"format": CHECKPOINT_FORMAT, "version": CHECKPOINT_VERSION, "seed": fresh_seed}
        with replacing(path) as temporary:
            temporary.write_bytes(_line({**header, **run}))

    def _resume(self, run: Mapping[str, Any]) -> None:
        first, *lines = self._path.read_bytes().splitlines(keepends=True)
        self.seed = self._checked_header(first, run)["seed"]
        for number, line in enumerate(lines):
            try:
                if line.strip():
                    self.recorded.append(_decoded(json.loads(line), run))
            except (ValueError, KeyError, TypeError, zlib.error):
                if number + 1 < len(lines) or line.endswith(b"\n"):
                    raise ValueError(f"{self._path}, line {number + 2}: it is damaged") from None
                # The run was killed while it wrote this line.
                os.truncate(self._path, self._path.stat().st_size - len(line))
                return
        if not [first, *lines][-1].endswith(b"\n"):
            self._write(b"\n")

    def _checked_header(self, line: bytes, run: Mapping[str, Any]) -> dict[str, Any]:
        try:
            header = json.loads(line)
        except (ValueError, RecursionError):
            header = None
        if not isinstance(header, dict) or not isinstance(header.get("seed"), int):
            header = header if isinstance(header, dict) and "format" in header else {"format": "?"}
        errors = header_errors(header, CHECKPOINT_FORMAT, CHECKPOINT_VERSION)
        if errors or not isinstance(header.get("seed"), int):
            cause = errors[0] if errors else "its header has no seed"
            raise ValueError(f"{self._path} is not a checkpoint that can be resumed: {cause}")
        if header.get("problem") != run["problem"]:
            raise ValueError(f"{self._path} is the checkpoint of another batch or program")
        changed = [
            f"{name} was {header.get(name)!r} and is now {value!r}"
            for name, value in run.items()
            if header.get(name) != value
        ]
        if changed:
            raise ValueError(f"{self._path} is the checkpoint of another run: {'; '.join(changed)}")
        return header

    def append(self, shots: Shots) -> None:
        setting = shots.setting
        record = {
            "angles": setting.angles.tolist(),
            "assignment": setting.assignment.tolist(),
            "point": None if setting.point is None else setting.point.tolist(),
            "outcomes": _squeezed(shots.outcomes),
            "counts": _squeezed(shots.counts.astype("<i8")),
        }
        if shots.mitigated is not None:
            record["mitigated"] = _squeezed(shots.mitigated.astype("<i8"))
        self._write(_line(record))

    def _write(self, data: bytes) -> None:
        with self._path.open("ab") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())


def _line(record: Mapping[str, Any]) -> bytes:
    return json.dumps(record, separators=(",", ":")).encode() + b"\n"


def _squeezed(array: np.ndarray) -> str:
    return base64.b64encode(zlib.compress(array.tobytes())).decode()


def _decoded(record: Mapping[str, Any], run: Mapping[str, Any]) -> Shots:
    def array(name: str, kind: str) -> np.ndarray:
        return np.frombuffer(zlib.decompress(base64.b64decode(record[name])), dtype=kind).copy()

    qubits, counts = run["qubits"], array("counts", "<i8")
    if sorted(record["assignment"]) != list(range(qubits)) or not len(counts):
        raise ValueError
    angles = np.array(record["angles"], dtype=np.float64).reshape(run["parameters"])
    point = None if record["point"] is None else np.reshape(record["point"], angles.shape)
    return Shots(
        Setting(angles, np.array(record["assignment"], dtype=np.int64), point),
        array("outcomes", "u1").reshape(len(counts), -(-qubits // 8)),
        counts,
        array("mitigated", "<i8").reshape(counts.shape) if "mitigated" in record else None,
    )
