"""What a file that is already there holds, so that no output replaces one of another kind."""

import re
import warnings
from pathlib import Path

from qiskit_ntsp.io.atomic import StrPath, check_writable
from qiskit_ntsp.io.csv_writing import ABOUT
from qiskit_ntsp.io.forms import form_to_read, is_stream
from qiskit_ntsp.io.json_files import read_json
from qiskit_ntsp.io.sheets import key_of, read_about
from qiskit_ntsp.io.source import Source
from qiskit_ntsp.io.workbook_reading import workbook_sheets
from qiskit_ntsp.settlement.result import SETTLEMENT_FORMAT
from qiskit_ntsp.settlement.schema import BATCH_FORMAT

_NOUNS = {BATCH_FORMAT: "batch", SETTLEMENT_FORMAT: "settlement"}
_JSON_FORMAT = re.compile(rb'\W*\{\s*"format"\s*:\s*"([^"]*)"')
_CSV_FORMAT = re.compile(rb"^\W*about\W+format\W+([\w-]+)", re.MULTILINE)


def check_replaceable(path: StrPath, format_name: str) -> None:
    path = Path(path)
    if is_stream(path) or not path.is_file() or not path.stat().st_size:
        return
    if (found := _format_of(path)) != format_name:
        what = f"a {_NOUNS[found]}" if found in _NOUNS else "a file of another kind"
        raise FileExistsError(
            f"cannot write {path}: a {_NOUNS[format_name]} would overwrite {what}. "
            "Give a new name, or remove the file"
        )


def check_report_path(path: StrPath) -> None:
    ending = Path(path).suffix.lower()
    names_another_kind = ending[1:2].isalpha() and ending not in (".html", ".htm", ".xhtml")
    if names_another_kind and not is_stream(path):
        raise ValueError(f"cannot write {path}: the report is a web page, so end its name in .html")
    check_writable(path)


def _format_of(path: Path) -> str | None:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return _stated_format(Source(path))
    except ValueError:
        return None


def _stated_format(source: Source) -> str | None:
    form, start = form_to_read(source), source.start(4_096).replace(b"\0", b"")
    if form == "workbook":
        with workbook_sheets(source) as sheets:
            about = next((sheet for sheet in sheets if key_of(sheet.name) == ABOUT), None)
            return read_about(about, ["format"]).get("format")
    if stated := (_JSON_FORMAT.match(start) if form == "json" else _CSV_FORMAT.search(start)):
        return stated[1].decode(errors="replace")
    if form != "json" or not isinstance(document := read_json(source), dict):
        return None
    if "format" in document:
        return str(document["format"])
    is_settlement = {"settled", "payoff"} <= document.keys()
    is_batch = "transactions" in document and {"cash_accounts", "securities"} & document.keys()
    return SETTLEMENT_FORMAT if is_settlement else BATCH_FORMAT if is_batch else None
