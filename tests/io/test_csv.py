import csv
import gzip
import json

import pytest

from qiskit_ntsp import BatchError, BatchWarning, read_batch
from tests.io.saved import CLEAN, TABLES, as_text, batch_of, replaced, save_folder

pytestmark = pytest.mark.filterwarnings("error::qiskit_ntsp.BatchWarning")

SAME = {
    "mark": {"encoding": "utf-8-sig"},
    "Unicode text": {"encoding": "utf-16", "delimiter": "\t"},
    "UTF-16 without a mark": {"encoding": "utf-16-be"},
    "semicolons": {"delimiter": ";"},
    "bars": {"delimiter": "|"},
    "old Mac": {"lineterminator": "\r"},
    "doubled line ends": {"lineterminator": "\r\r\n"},
    "no last line end": {"edit": str.rstrip},
    "sep line": {"delimiter": ";", "edit": "sep=;\n{}".format},
    "commas in a title": {"delimiter": ";", "edit": "Trades, cash, and so on\n{}".format},
    "padded quotes": {"quoting": csv.QUOTE_ALL, "edit": lambda t: t.replace('","', '" , "')},
    "short rows": {"edit": lambda text: text.replace(",\r", "\r")},
    "NULL": {"edit": lambda text: text.replace(",\r", ",NULL\r").replace(",,,,A", r",\N,\N,\N,A")},
    "text formula": {"edit": lambda text: text.replace("007", '"=""007"""')},
}


@pytest.mark.parametrize("form", SAME)
def test_files_as_people_save_them_give_the_same_batch(tmp_path, form):
    assert read_batch(save_folder(tmp_path, **SAME[form])) == CLEAN


def test_a_folder_may_have_other_endings_and_other_files(tmp_path):
    save_folder(tmp_path)
    (tmp_path / "links.csv").rename(tmp_path / "Links.TXT")
    (tmp_path / "positions.csv").unlink()
    packed = gzip.compress(as_text(TABLES["positions"]).encode())
    (tmp_path / "positions.csv.gz").write_bytes(packed)
    for name in ("README.txt", "._links.csv", "~$links.csv", "report.html"):
        (tmp_path / name).write_bytes(b"\0\xff")
    assert read_batch(tmp_path) == CLEAN


def saved_as(form, folder, tables, encoding):
    if form == "csv":
        return save_folder(folder, tables, encoding=encoding)
    text = json.dumps(batch_of(tables).to_dict(), ensure_ascii=False)
    (folder / "batch.json").write_bytes(text.encode(encoding))
    return folder / "batch.json"


@pytest.mark.parametrize("form", ["csv", "json"])
@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ("Crédit", "Zürich")),
        ("cp1250", ("Śląski", "Łódź Spółka")),
        ("cp1251", ("Сбербанк", "Счёт")),
        ("cp1253", ("Τράπεζα Πειραιώς", "Εθνική")),
        ("cp932", ("みずほ銀行", "りそな銀行")),
    ],
)
def test_a_code_page_is_guessed_aloud_or_given(tmp_path, form, encoding, names):
    tables = replaced(dict(zip(("Crédit", "Zürich"), names, strict=True)))
    path = saved_as(form, tmp_path, tables, encoding)
    with pytest.warns(BatchWarning, match=f"read as {encoding}.*--encoding"):
        assert read_batch(path) == batch_of(tables)
    assert read_batch(path, encoding=encoding) == batch_of(tables)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
def test_json_may_be_in_any_form_of_unicode(tmp_path, encoding):
    assert read_batch(saved_as("json", tmp_path, TABLES, encoding)) == CLEAN


def test_the_files_in_utf8_tell_the_code_page_of_one_that_was_saved_again(tmp_path):
    tables = replaced({"Zürich": "Komerční"})
    save_folder(
        save_folder(tmp_path, tables), {"positions": tables["positions"]}, encoding="cp1250"
    )
    with pytest.warns(BatchWarning, match="cp1250"):
        assert read_batch(tmp_path) == batch_of(tables)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda data: data[:-12], "row 4: the file is cut short"),
        (lambda data: data.replace(b"T2", b'"T2'), "row 3: a quote is not closed"),
        (lambda data: data.replace(b"T1", b'"T1').replace(b"T3", b'"T3'), "row 2: a quote"),
        (lambda data: data.replace(b"1234567.89", b"1,234,567.89"), "row 2.*needs quotes"),
        (lambda data: data.replace(b"T3", b"T\xe9"), "line 4: the byte 0xE9"),
        (lambda data: data + b"\0" * 50, "line 5: a NUL"),
        (lambda data: data.decode().encode("utf-16")[:-1], "cut short"),
        (lambda data: gzip.compress(data)[:-9], "cut short"),
    ],
)
def test_a_damaged_file_names_itself_and_the_cause(tmp_path, change, words):
    path = save_folder(tmp_path) / "transactions.csv"
    path.write_bytes(change(path.read_bytes()))
    with pytest.raises(BatchError, match=rf"transactions\.csv.*{words}"):
        read_batch(tmp_path)


def test_a_number_that_a_spreadsheet_shortened_is_announced(tmp_path):
    with pytest.warns(BatchWarning, match="row 2, quantity.*digits may be lost"):
        read_batch(save_folder(tmp_path, replaced({"12000": "1.23457E+11"})))


def test_one_file_is_no_batch(tmp_path):
    with pytest.raises(BatchError, match="name the folder"):
        read_batch(save_folder(tmp_path) / "transactions.csv")


@pytest.mark.parametrize(
    "options", [{"encoding": "klingon"}, {"encoding": "hex"}, {"decimal": "x"}]
)
def test_a_bad_option_is_refused(tmp_path, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        read_batch(save_folder(tmp_path), **options)
