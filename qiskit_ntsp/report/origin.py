"""What a report was made from."""

import datetime
import hashlib
from pathlib import Path

from qiskit_ntsp import __version__
from qiskit_ntsp.io.atomic import StrPath
from qiskit_ntsp.settlement.batch import Batch, digest
from qiskit_ntsp.settlement.result import Settlement
from qiskit_ntsp.settlement.tables import ABSENT
from qiskit_ntsp.settlement.values import date_text

_CHUNK = 2**20


def origin(batch: Batch, settlement: Settlement, source: StrPath | None) -> dict[str, str]:
    """Only the source's name is given, since its folders are nobody else's business."""
    name = "a batch in memory" if source is None else Path(source).resolve().name
    day = "" if batch.date == ABSENT else f", for {date_text(batch.date)}"
    facts = {"Input": f"{name}, {len(batch):,} transactions{day}"}
    if source is not None and Path(source).is_file():
        facts["SHA-256 of the file"] = _file_hash(Path(source))
    facts["Hash of its content"] = digest(batch)
    facts["Version"] = f"qiskit-ntsp {__version__}"
    facts["Solver"] = settlement.solver
    facts["Seed"] = str(settlement.details.get("seed", "none was recorded"))
    facts["Written"] = f"{datetime.datetime.now(datetime.timezone.utc):%Y-%m-%d %H:%M:%S} UTC"
    return facts


def _file_hash(path: Path) -> str:
    hashed = hashlib.sha256()
    with path.open("rb") as file:
        while chunk := file.read(_CHUNK):
            hashed.update(chunk)
    return hashed.hexdigest()
