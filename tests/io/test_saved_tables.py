"""What CSV folders and workbooks have in common."""

import unicodedata
import warnings

import pytest

from qiskit_ntsp import BatchError, BatchWarning, read_batch
from tests.io.saved import CLEAN, TABLES, batch_of, each_row, replaced, save_folder, save_workbook

pytestmark = pytest.mark.filterwarnings("error::qiskit_ntsp.BatchWarning")

GERMAN = {"1234567.89": "1.234.567,89 €", "1234.56": "1.234,56 €", "0.30": "0,30", "0.5": "0,5"}
GERMAN |= {"0.9": "0,9", "-5.00": "-5,00 €", "12000": "12.000", "1000": "1.000"}
SAME = {
    "clean": TABLES,
    "German numbers": replaced(GERMAN),
    "English numbers": replaced(
        {"1234567.89": "€1,234,567.89", "12000": "12,000", "1000": "1,000", "-5.00": "(5.00)"}
    ),
    "French numbers": replaced({"1234567.89": "1\u202f234\u202f567,89 EUR", "12000": "12\xa0000"}),
    "Swiss numbers": replaced({"1234567.89": "1'234'567.89", "-5.00": "5.00-"}),
    "other numbers": replaced({"12000": "1.2E+04", "100": "100.0", "5": "５", "-5.00": "−5"}),
    "float noise": replaced({"0.30": "0.30000000000000004", "0.9": "0.8999999999999999"}),
    "yes and no": replaced({"true": "Yes", "false": "NO"}),
    "one and zero": replaced({"true": "1", "false": "0"}),
    "types": replaced({"DvP": "DVP", "FoP": "f.o.p.", "PfoD": "P fo D", "after": "AFTER"}),
    "names": {
        name.title().replace("_", " "): [[f.upper().replace("_", " ") for f in header], *rows]
        for name, (header, *rows) in TABLES.items()
    },
    "units in the header": replaced({"amount": "Amount (EUR)", "balance": "Balance €"}),
    "padding": each_row(lambda row: [f"  {cell}\xa0" for cell in row]),
    "column order": each_row(lambda row: row[::-1]),
    "empty columns": each_row(lambda row: ["", *row, ""]),
    "title": {n: [["Night of 2 May"], ["ID", "night-42"], [], *rows] for n, rows in TABLES.items()},
    "empty rows": {n: [h, [], *rows, [" ", ""], []] for n, (h, *rows) in TABLES.items()},
    "dashes for absent legs": {
        **TABLES,
        "transactions": [[c or "-" for c in row[:-1]] + row[-1:] for row in TABLES["transactions"]],
    },
    "macOS accents": {
        **TABLES,
        "transactions": [
            [unicodedata.normalize("NFD", c) for c in r] for r in TABLES["transactions"]
        ],
    },
    "about across": {**TABLES, "About": [["Format", "Version"], ["ntsp-batch", "1"]]},
    "about down": {**TABLES, "about": [["format", "ntsp-batch"], ["version", "1.0"]]},
}


@pytest.fixture(params=[save_folder, save_workbook])
def save(request, tmp_path):
    return lambda tables: request.param(tmp_path, tables)


@pytest.mark.parametrize("form", SAME)
def test_tables_as_people_save_them_give_the_same_batch(save, form):
    assert read_batch(save(SAME[form])) == CLEAN


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({**TABLES, "links": [[*row, "notes"] for row in TABLES["links"]]}, "column 'notes'"),
        ({**TABLES, "credit_lanes": [["id"], ["1"]]}, "did you mean 'credit_lines'"),
        ({**TABLES, "links": [["T3", "with", "T1"], *TABLES["links"]]}, "row 1: it is above"),
        ({**TABLES, "links": [[*TABLES["links"][0], ""], ["T2", "after", "T1", "x"]]}, "no name"),
    ],
)
def test_what_is_ignored_gets_a_warning(save, tables, words):
    with pytest.warns(BatchWarning, match=words):
        assert read_batch(save(tables)) == CLEAN


def one_account(*balances):
    return {
        "cash_accounts": [["id", "balance"], *([f"C{k}", b] for k, b in enumerate(balances))],
        "transactions": [["id", "type"]],
    }


@pytest.mark.parametrize(("text", "decimal"), [("1.234", "comma"), ("1,234", "point")])
def test_an_ambiguous_number_names_its_place_and_the_option(save, text, decimal):
    path = save(one_account("5", text))
    with pytest.raises(BatchError, match=r"cash_accounts.*row 3.*ambiguous.*--decimal"):
        read_batch(path)
    assert read_batch(path, decimal=decimal) == batch_of(one_account("5", "1234"))


def test_mixed_marks_decide_nothing(save):
    with pytest.raises(BatchError, match=r"row 4.*ambiguous"):
        read_batch(save(one_account("1.50", "2,50", "1.234")))


def test_a_fractional_quantity_that_other_tables_decide_is_announced(save):
    with pytest.warns(BatchWarning, match=r"positions.*row 2.*decimal point"):
        batch = read_batch(save(replaced({"12000": "12.345"})))
    assert batch.to_dict()["positions"][0]["quantity"] == "12.345"


@pytest.mark.parametrize(
    "text",
    ["NaN", "inf", "$5", "5 USD", "5%", "1,23,4", "1.2.3", "12 34", "5²", "--5", "0.305", "€"],
)
def test_what_is_no_amount_is_refused_with_its_place(save, text):
    with pytest.raises(BatchError, match=r"transactions.*row 4 \('T3'\), amount"):
        read_batch(save(replaced({"0.30": text})))


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (replaced({"weight": "Amount"}), "columns 3 and 10 are both amount"),
        ({**TABLES, "links": [["transaction", "type"], ["T2", "after"]]}, "column other"),
        ({**TABLES, "links": TABLES["links"][1:]}, "no header"),
        ({**TABLES, "about": [["format", "version"], ["ntsp-batch", "3"]]}, "newer"),
        ({**TABLES, "about": [["key", "value"], ["version", "3"]]}, "newer"),
        ({**TABLES, "Cash Accounts": TABLES["cash_accounts"]}, "a second cash_accounts"),
        ({"tickets": TABLES["transactions"]}, "no table is named transactions"),
        ({**TABLES, "transactions": []}, "empty"),
        ({}, "no table"),
    ],
)
def test_a_bad_layout_is_refused(save, tables, words):
    with warnings.catch_warnings(), pytest.raises(BatchError, match=words):
        warnings.simplefilter("ignore", BatchWarning)
        read_batch(save(tables))


def test_the_errors_of_all_tables_come_together_with_their_rows(save):
    tables = replaced({"12000": "many", "after": "soon"})
    with pytest.raises(BatchError) as caught:
        read_batch(save({name: [["A title"], h, [], *r] for name, (h, *r) in tables.items()}))
    first, second = caught.value.errors
    assert "positions" in first and "row 4, quantity" in first
    assert "links" in second and "row 4, type" in second


def test_a_row_of_totals_is_not_taken_in_silence(save):
    with pytest.warns(BatchWarning, match="row 5: 'Total'"):
        tables = {**TABLES, "cash_accounts": [*TABLES["cash_accounts"], ["Total", "9"]]}
        assert read_batch(save(tables)) == CLEAN
