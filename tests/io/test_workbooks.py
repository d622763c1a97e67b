import datetime
import zipfile

import openpyxl
import pytest

from qiskit_ntsp import Batch, BatchError, read_batch, write_batch
from qiskit_ntsp.io import workbook_cells, workbook_writing
from qiskit_ntsp.io.workbook_survey import Survey
from tests.batches import payments
from tests.io.saved import CLEAN, replaced, save_workbook

pytestmark = pytest.mark.filterwarnings("error::qiskit_ntsp.BatchWarning")


def rewrite(path, old, new):
    """Changes a workbook's XML, to what openpyxl would not write."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in data for data in parts.values())
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in parts.items():
            archive.writestr(name, data.replace(old, new))
    return path


def test_numbers_and_flags_may_be_cells_of_their_own_types(tmp_path):
    cells = {"0.30": 0.1 + 0.2, "1234567.89": 1234567.89, "1000": 1000, "true": True, "false": 0}
    cells |= {"0.5": 0.7 - 0.2, "1234.56": 1001234.56 - 1e6, "007": 7}

    def show_zeros(book):
        for cell in (cell for sheet in book for row in sheet for cell in row if cell.value == 7):
            cell.number_format = "000"

    assert read_batch(save_workbook(tmp_path, replaced(cells), edit=show_zeros)) == CLEAN


def test_a_formula_gives_its_result(tmp_path):
    path = save_workbook(tmp_path, replaced({"0.30": "=0.1+0.2"}))
    rewrite(path, b"0.2</f><v></v>", b"0.2</f><v>0.30000000000000004</v>")
    assert read_batch(path) == CLEAN


def test_a_wrongly_stated_size_drops_no_row(tmp_path):
    assert read_batch(rewrite(save_workbook(tmp_path), b'ref="A1:J4"', b'ref="A1:B2"')) == CLEAN


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ({"0.5": "=1/2"}, "weight.*formula without a result"),
        ({"0.5": "#DIV/0!"}, "weight.*spreadsheet error #DIV/0!"),
        ({"T3": "#N/A"}, "id.*spreadsheet error #N/A"),
        ({"T3": datetime.datetime(2024, 3, 1)}, "id: expected text"),
        ({"T3": 1.1}, "id: expected text, got the number 1.1"),
        ({"T3": 1234567890123450}, "id.*digits may be lost"),
    ],
)
def test_a_cell_that_cannot_be_trusted_is_refused(tmp_path, cells, words):
    with pytest.raises(BatchError, match=f"sheet transactions, row 4.*{words}"):
        read_batch(save_workbook(tmp_path, replaced(cells)))


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:-200]), "cut short"),
        (lambda path: rewrite(path, b"</sheetData>", b"<"), "damaged"),
        (lambda path: path.write_bytes(b"\xd0\xcf\x11\xe0" + bytes(99)), "save it as"),
        (lambda path: path.write_bytes(b""), "empty"),
    ],
)
def test_a_damaged_workbook_names_itself_and_the_cause(tmp_path, damage, words):
    damage(path := save_workbook(tmp_path))
    with pytest.raises(BatchError, match=rf"batch\.xlsx.*{words}"):
        read_batch(path)


def test_a_number_that_a_spreadsheet_would_round_is_written_as_text(tmp_path):
    batch = Batch(**payments({"A": "1234567890123.45", "B": "12345678901234.56"}))
    write_batch(batch, tmp_path / "batch.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "batch.xlsx")["cash_accounts"]
    assert [sheet["B2"].value, sheet["B3"].value] == [1234567890123.45, "12345678901234.56"]


def test_more_rows_than_a_sheet_holds_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook_writing, "SHEET_ROWS", 3)
    write_batch(Batch(**payments({"A": 0, "B": 0})), tmp_path / "full.xlsx")
    with pytest.raises(ValueError, match="3 cash_accounts are more than the 2 rows"):
        write_batch(Batch(**payments({"A": 0, "B": 0, "C": 0})), tmp_path / "over.xlsx")
    assert [path.name for path in tmp_path.iterdir()] == ["full.xlsx"]


def formatted(code, value=0.3):
    def edit(book):
        for cell in (cell for sheet in book for row in sheet for cell in row):
            if cell.value == value:
                cell.number_format = code

    return edit


@pytest.fixture(params=["quick", "slow"])
def either_reader(request, monkeypatch):
    if request.param == "slow":
        monkeypatch.setattr(Survey, "marks", lambda *_: None)
    else:
        monkeypatch.setattr(workbook_cells, "rows", None)


@pytest.mark.usefixtures("either_reader")
@pytest.mark.parametrize(
    ("code", "sign"),
    [
        ("#,##0.00 [$DKK]", "DKK"),
        ("[$£-809]#,##0.00", "GBP"),
        ('"$"#,##0.00_);("$"#,##0.00)', "USD"),
        ('_-* #,##0.00\\ "kr."_-', "DKK"),
        ("0.00\\ \\C\\H\\F", "CHF"),
    ],
)
def test_a_currency_in_a_cells_format_counts(tmp_path, code, sign):
    with pytest.raises(BatchError, match=rf"row 4 \('T3'\), amount.*{sign}.*EUR"):
        read_batch(save_workbook(tmp_path, replaced({"0.30": 0.3}), edit=formatted(code)))


@pytest.mark.usefixtures("either_reader")
@pytest.mark.parametrize(
    "code", ["#,##0.00 [$€-407]", "[$-407]0.00;[Red]-0.00", "0.00_$", "General"]
)
def test_a_format_in_euros_or_in_no_currency_changes_nothing(tmp_path, code):
    path = save_workbook(tmp_path, replaced({"0.30": 0.3}), edit=formatted(code))
    assert read_batch(path) == CLEAN


@pytest.mark.usefixtures("either_reader")
def test_both_readers_see_the_same_faults(tmp_path):
    with pytest.raises(BatchError) as caught:
        read_batch(
            save_workbook(
                tmp_path, replaced({"0.5": "=1/2", "T1": datetime.date(2026, 3, 2), "5": "#REF!"})
            )
        )
    faults = "\n".join(caught.value.errors)
    assert "expected text, got 2026-03-02\n" in faults
    assert "error #REF!" in faults and "formula without a result" in faults


def test_an_unusual_or_sparse_sheet_loses_nothing(tmp_path):
    path = save_workbook(tmp_path, replaced({"0.5": "#N/A"}))
    with pytest.raises(BatchError, match="#N/A"):
        read_batch(rewrite(path, b'<c r="J4" t="e"', b'<c t="e" r="J4"'))
    path = save_workbook(tmp_path, edit=lambda book: book["links"].cell(9_000, 9_000, " "))
    with zipfile.ZipFile(path) as archive:
        assert Survey(archive).marks("links") is None


@pytest.mark.parametrize("data", [b"\xd0\xcf\x11\xe0" + bytes(99), b"<html><table>"])
def test_an_old_workbook_is_told_how_to_be_saved(tmp_path, data):
    (tmp_path / "old.xls").write_bytes(data)
    with pytest.raises(BatchError, match=r"old\.xls.*save it as \.xlsx.*Save As"):
        read_batch(tmp_path / "old.xls")
