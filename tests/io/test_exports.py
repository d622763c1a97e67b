"""Lists of trades, balances and holdings, as a back office makes them."""

import datetime
import logging
import warnings
from pathlib import Path

import pandas as pd
import pytest

from qiskit_ntsp import Batch, BatchError, BatchWarning, from_frames, read_batch, solve
from tests.io.saved import as_text, save_folder, save_workbook

pytestmark = pytest.mark.filterwarnings("error::qiskit_ntsp.BatchWarning")

CASES = Path(__file__).parents[1] / "data" / "exports"
EXPORT = {
    "trades": [
        ["Trade Ref", "Buyer", "Seller", "ISIN", "Nominal", "Consideration"],
        ["R1", "B", "A", "X", "50", "400.50"],
        ["R2", "A", "B", "X", "20", ""],
    ],
    "cash": [["Participant", "Opening Balance"], ["A", "10"], ["B", "1000"]],
    "holdings": [["Participant", "ISIN", "Holding"], ["A", "X", "100"]],
}
CLEAN = Batch(
    securities=[{"id": "X"}],
    cash_accounts=[{"id": "A", "balance": 10}, {"id": "B", "balance": 1000}],
    positions=[{"account": "A", "security": "X", "quantity": 100}],
    transactions=[
        {"id": "R1", "type": "DvP", "amount": "400.50", "payer": "B", "payee": "A"}
        | {"security": "X", "quantity": 50, "deliverer": "A", "receiver": "B"},
        {"id": "R2", "type": "FoP"}
        | {"security": "X", "quantity": 20, "deliverer": "B", "receiver": "A"},
    ],
)


def changed(cells, tables=EXPORT):
    return {n: [[cells.get(c, c) for c in row] for row in rows] for n, rows in tables.items()}


def with_column(*cells, table="trades", tables=EXPORT):
    return tables | {table: [[*row, c] for row, c in zip(tables[table], cells, strict=True)]}


def with_rows(table, *rows):
    return EXPORT | {table: [*EXPORT[table], *rows]}


@pytest.fixture(params=["csv", "xlsx"])
def read(request, tmp_path):
    def run(tables, **options):
        paths = [tmp_path / f"export {k}.{request.param}" for k in range(3)]
        for path, rows in zip(paths, tables.values(), strict=True):
            if request.param == "csv":
                path.write_text(as_text(rows), encoding="utf-8", newline="")
            else:
                save_workbook(tmp_path, {"Report 1": rows}).replace(path)
        return read_batch(paths[0], cash=paths[1], positions=paths[2], **options)

    return run


def field(batch, name, table="transactions"):
    return [record.get(name) for record in batch.to_dict()[table]]


@pytest.mark.parametrize(
    "cells",
    [
        {},
        {
            "Nominal": "Qty",
            "Consideration": "NET_AMOUNT",
            "Trade Ref": "Deal No.",
            "Holding": "Units",
        },
        {"Buyer": "Käufer", "Seller": "Verkäufer", "Consideration": "Betrag in EUR"},
        {"Buyer": "Receiver", "Seller": "Deliverer", "Participant": "Account No"},
        {"Consideration": "EUR Amount", "Nominal": "Nominal (USD)", "400.50": "EUR 400.50"},
        {"": "0.00"},
        {"": "-"},
    ],
    ids=str,
)
def test_the_trades_names_give_the_same_batch(read, cells):
    assert read(changed(cells)) == CLEAN


def test_a_folder_a_workbook_and_frames_know_the_lists_by_their_names(tmp_path):
    frames = {name: pd.DataFrame(rows, columns=header) for name, (header, *rows) in EXPORT.items()}
    assert from_frames(frames) == read_batch(save_folder(tmp_path / "in", EXPORT)) == CLEAN
    assert read_batch(save_workbook(tmp_path, EXPORT)) == CLEAN


def test_a_list_is_found_among_other_sheets(tmp_path):
    paths = [
        save_workbook(tmp_path, {"Read me": [["Notes"]], "Report": rows}).replace(
            tmp_path / f"{k}.xlsx"
        )
        for k, rows in enumerate(EXPORT.values())
    ]
    with pytest.warns(BatchWarning, match="sheet Read me.*ignored"):
        assert read_batch(paths[0], cash=paths[1], positions=paths[2]) == CLEAN
    twice = save_workbook(tmp_path, dict.fromkeys(["Mon", "Tue"], EXPORT["trades"]))
    with pytest.raises(BatchError, match="of its sheets 'Mon', 'Tue'"):
        read_batch(twice, cash=paths[1])


def test_a_list_that_is_left_out_is_asked_for_once(tmp_path):
    save_folder(tmp_path, EXPORT)
    with pytest.raises(BatchError, match=r"^[^\n]*with --cash[^\n]*$"):
        read_batch(tmp_path / "trades.csv", positions=tmp_path / "holdings.csv")


def test_an_amount_that_is_not_available_is_not_free_in_silence(read):
    with pytest.warns(BatchWarning, match="row 3, amount: 'N/A'"):
        assert read(changed({"": "N/A"})) == CLEAN


def test_how_the_columns_were_read_is_logged(read, caplog):
    with caplog.at_level(logging.INFO, "qiskit_ntsp.reading"):
        read(EXPORT)
    assert "'Nominal' as quantity, 'Consideration' as amount" in caplog.text
    assert "1 DvP, 1 FoP" in caplog.text


@pytest.mark.parametrize("rival", ["Gross Amount", "Amount"])
def test_two_columns_that_could_be_meant_are_asked_about(read, rival):
    tables = with_column(rival, "399", "")
    with pytest.raises(BatchError, match=f"'Consideration' and '{rival}' could each be.*--column"):
        read(tables)
    assert read(tables, columns={"consideration": "amount"}) == CLEAN
    assert read(tables, columns={rival: "ignore"}) == CLEAN
    assert field(read(tables, columns={rival: "amount"}), "amount") == ["399.00", None]


@pytest.mark.parametrize(
    ("old", "name"),
    [
        *[("Consideration", "amount"), ("Nominal", "quantity"), ("Buyer", "buyer")],
        *[("Trade Ref", "id"), ("Participant", "account"), ("Opening Balance", "cash.balance")],
    ],
)
def test_a_column_that_is_not_known_is_asked_about_and_never_dropped(read, old, name):
    with (
        pytest.warns(BatchWarning, match="unknown column 'Zork' is ignored$"),
        pytest.raises(BatchError, match=r"is missing; if it is 'Zork'.*--column"),
    ):
        read(changed({old: "Zork"}))
    assert read(changed({old: "Zork"}), columns={"Zork": name}) == CLEAN


@pytest.mark.parametrize(
    ("columns", "words"),
    [({"Nominal": "quantiy"}, "did you mean 'quantity'"), ({"Nomnal": "quantity"}, "'Nomnal'")],
)
def test_a_slip_in_the_naming_of_a_column_is_refused(read, columns, words):
    with pytest.raises(ValueError, match=words):
        read(EXPORT, columns=columns)


@pytest.mark.parametrize(
    ("cells", "statuses"),
    [
        (("Trade Status", "Matched", "CANC"), [None, "cancelled"]),
        (("State", "On Hold", "Canceled"), ["held", "cancelled"]),
        (("Status", "SETT", "Unmatched"), ["settled", "held"]),
        (("On Hold", "N", "Y"), [None, "held"]),
        (("Cancelled?", "yes", ""), ["cancelled", None]),
        (("Match Status", "Unmatched", "Matched"), ["held", None]),
    ],
)
def test_the_trades_words_for_a_status_are_known(read, cells, statuses):
    assert field(read(with_column(*cells)), "status") == statuses


def test_a_status_that_is_not_known_is_refused(read):
    with pytest.raises(BatchError, match=r"row 3 \('R2'\), status.*'Amended'"):
        read(with_column("Status", "Open", "Amended"))


def test_a_type_decides_who_pays_and_a_payment_has_no_security(read):
    batch = read(with_column("Settlement Type", "DwP", "Free of payment"))
    assert (field(batch, "type"), field(batch, "payer")) == (["DwP", "FoP"], ["A", None])
    batch = read(
        with_rows("trades", ["R3", "A", "B", "", "", "5"], ["R4", "A", "B", "X", "0", "5"])
    )
    assert field(batch, "type")[2:] == ["PfoD", "PfoD"]


@pytest.mark.parametrize(
    "text",
    [
        *("2026-03-27", "27.03.2026", "3/27/2026", "27/3/26", "20260327", "27032026", "2026/3/27"),
        *("27-Mar-26", "27MAR2026", "March 27th, 2026", "Fri, 27 March 2026", "27. März 2026"),
        *(
            "27 mars 2026",
            "2026-03-27T18:00:00+01:00",
            "3/27/2026 6:00 PM",
            "46108",
            "2026年3月27日",
        ),
    ],
)
def test_a_date_is_read_as_people_spell_it(read, text):
    assert field(read(with_column("Value Date", text, "")), "settlement_date")[0] == "2026-03-27"


def test_a_date_may_be_a_cell_of_its_own_type(tmp_path):
    tables = with_column("ISD", datetime.datetime(2026, 3, 2, 9), 46083)
    batch = read_batch(save_workbook(tmp_path, tables))
    assert field(batch, "settlement_date") == ["2026-03-02"] * 2


@pytest.mark.parametrize("text", ["02/03/2026", "02.03.2026", "02032026", "02-03-26"])
def test_a_date_that_could_be_read_two_ways_needs_its_column_or_the_option(read, text):
    with pytest.raises(BatchError, match=r"row 2.*2026-03-02.*2026-02-03.*--date-order"):
        read(with_column("Settle Date", text, "2026-03-02"))
    batch = read(with_column("Settle Date", text, ""), date_order="mdy")
    assert field(batch, "settlement_date")[0] == "2026-02-03"
    batch = read(with_column("Settle Date", text, "27/02/2026"), date="2026-02-28")
    assert field(batch, "settlement_date") == ["2026-03-02", "2026-02-27"]
    assert [failure.code for failure in solve(batch, solver="exact").failed] == ["FUTU", "LACK"]


@pytest.mark.parametrize("text", ["31/02/2026", "soon", "T+2", "2026-13-01", "March 2026"])
def test_what_is_no_date_is_refused(read, text):
    with pytest.raises(BatchError, match=r"row 2 \('R1'\), settlement_date"):
        read(with_column("Settle Date", text, ""))


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (with_column("Ccy", "DKK", ""), "R1.*DKK.*EUR"),
        (changed({"Consideration": "Net Amount (in DKK)"}), "DKK.*header.*EUR"),
        (changed({"Consideration": "£ Amount"}), "GBP.*EUR"),
        (changed({"400.50": "$400.50"}), r"R1.*\$ \(USD\).*EUR"),
        (changed({"400.50": "400,50 kr."}), "DKK.*EUR"),
        (changed({"Consideration": "Amount (EUR)", "Opening Balance": "Balance CHF"}), "EUR.*CHF"),
        (with_column("Ccy", "EUR", "", table="cash", tables=changed({"10": "10 SEK"})), "SEK.*EUR"),
        (changed({"Opening Balance": "Balance (kr)"}), "does not tell one currency"),
    ],
)
def test_another_currency_is_refused_wherever_it_is_stated(read, tables, words):
    with pytest.raises(BatchError, match=words):
        read(tables)


def test_one_currency_throughout_is_the_batchs(read):
    batch = read(changed({"Consideration": "Amount ($)", "Opening Balance": "Balance USD"}))
    assert field(batch, "currency", "cash_accounts") == ["USD", "USD"]


def test_a_participant_has_an_account_in_each_currency(tmp_path):
    tables = with_column("Ccy", "DKK", "") | {"FX rates": [["Ccy", "Rate"], ["DKK", "0.13"]]}
    tables["cash"] = [
        ["Bank", "Ccy", "Balance"],
        *([p, c, "5"] for p in "AB" for c in ("EUR", "DKK")),
    ]
    batch = read_batch(save_folder(tmp_path, tables))
    assert field(batch, "payer") == ["B DKK", None]
    assert field(batch, "owner", "cash_accounts") == list("AABB")


@pytest.mark.parametrize("title", ["All amounts in DKK", "Figures in thousands"])
def test_a_title_that_changes_the_figures_gets_a_warning(read, title):
    with pytest.warns(BatchWarning, match="the title"):
        assert read(EXPORT | {"trades": [[title], *EXPORT["trades"]]}) == CLEAN


@pytest.mark.parametrize(
    ("table", "row"),
    [
        ("trades", ["Total", "", "", "", "70", "400.50"]),
        ("trades", ["", "", "", "", "70", "400.50"]),
        ("trades", ["", "B Total", "", "", "50", "400.50"]),
        ("trades", ["", "", "", "", "Grand total:", "400.50"]),
        ("trades", ["2 rows selected"]),
        ("trades", EXPORT["trades"][0]),
        ("cash", ["Summe", "1010"]),
        ("cash", ["Total all banks", "1010"]),
        ("cash", ["", "1010"]),
        ("holdings", ["Total", "", "100"]),
        ("holdings", ["TOTAL", "X", "100"]),
    ],
    ids=str,
)
def test_a_row_that_is_no_record_is_left_out_aloud(read, table, row):
    with pytest.warns(BatchWarning, match=f"row {len(EXPORT[table]) + 1}: .*left out"):
        assert read(with_rows(table, row)) == CLEAN


def test_a_company_called_total_and_a_broken_trade_are_not_taken_for_totals(read):
    assert field(read(changed({"B": "Total"})), "id", "cash_accounts") == ["A", "Total"]
    with pytest.raises(BatchError, match="row 4"):
        read(with_rows("trades", ["R3", "", "", "", "5", "7"]))


@pytest.mark.parametrize(
    ("one", "other"), [("17", "0017"), ("17", "17.0"), ("Bank A", "BANK A"), ("A B", "A\xa0B")]
)
def test_an_account_that_is_spelt_in_two_ways_is_named_in_both(read, one, other):
    tables = with_rows("holdings", [one, "X", "1"], [other, "X", "1"])
    with pytest.warns(BatchWarning) as caught:
        read(tables)
    assert f"{other!r}" in str(caught[0].message) and f"{one!r}" in str(caught[0].message)
    with pytest.raises(BatchError, match="did you mean") as error:
        read(changed({"B": one}) | {"cash": changed({"B": other})["cash"]})
    assert f"{one!r}; did you mean {other!r}" in str(error.value)


@pytest.mark.parametrize(
    ("rows", "words"), [([], "no positions"), ([["0042", "X", "1"]], "no trade names any")]
)
def test_deliveries_without_holdings_get_a_warning(read, rows, words):
    with pytest.warns(BatchWarning, match=words):
        read(EXPORT | {"holdings": [EXPORT["holdings"][0], *rows]})


@pytest.mark.parametrize("line", ["End of report", "Exported 2026-03-02", "1", "Total"])
def test_a_stray_last_line_of_the_securities_gets_a_warning(tmp_path, line):
    with pytest.warns(BatchWarning, match=f"securities.csv, row 3: '{line}'"):
        read_batch(
            save_folder(
                tmp_path, changed({"X": "BOND"}) | {"securities": [["id"], ["BOND"], [line]]}
            )
        )


@pytest.mark.parametrize(
    ("name", "hint"), [("wieght", "; did you mean 'weight'?"), ("Trade Date", ""), ("Trader", "")]
)
def test_a_name_is_suggested_only_where_it_is_likely(read, name, hint):
    with pytest.warns(BatchWarning) as caught:
        read(with_column(name, "1", "2"))
    assert str(caught[0].message).endswith(f"{name!r} is ignored{hint}")


@pytest.mark.parametrize(
    ("case", "words"), [("other_currency", "T2.*DKK.*EUR"), ("dollar_header", r"\$.*EUR")]
)
def test_the_stored_cases_in_another_currency_are_refused(case, words):
    with pytest.raises(BatchError, match=words):
        read_batch(CASES / case)


@pytest.mark.parametrize(
    ("case", "settled", "warning"),
    [
        ("cancelled", ("T1",), ""),
        ("zero_amount_and_total", ("T1", "T2"), "row of totals"),
        ("account_spelt_twice", (), "'0017' and '17'"),
        ("export", ("R-1001", "R-1002"), "settlement dates"),
    ],
)
def test_the_stored_cases_settle_as_they_should(case, settled, warning):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        batch = read_batch(CASES / case)
    assert solve(batch, solver="exact").settled == settled
    assert [warning in str(each.message) for each in caught] == [True] * bool(warning)
