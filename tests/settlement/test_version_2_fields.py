import copy

import pytest

from qiskit_ntsp import Batch, BatchError, BatchWarning, solve, verify
from tests.batches import stored

TRADE = {"id": "T", "type": "DvP", "amount": 5, "security": "X", "quantity": 2}
BASE = {
    "currencies": [{"id": "DKK", "rate": "0.134"}],
    "securities": [{"id": "X", "valuation": 1}],
    "cash_accounts": [
        {"id": "A", "balance": 9},
        {"id": "B", "balance": 0},
        {"id": "K", "balance": 0, "currency": "DKK"},
    ],
    "securities_accounts": [{"id": "a", "cash_account": "A"}, {"id": "b", "cash_account": "B"}],
    "positions": [{"account": "b", "security": "X", "quantity": 2}],
    "credit_lines": [{"id": "L", "cash_account": "A", "provider": "B", "limit": 1}],
    "transactions": [{**TRADE, "deliverer": "b", "receiver": "a"}],
}


def changed(table, row, **fields):
    document = copy.deepcopy(BASE)
    document[table][row : row + 1] = [{**(document[table] + [{}])[row], **fields}]
    return document


@pytest.mark.parametrize(
    ("table", "row", "fields", "words"),
    [
        ("currencies", 0, {"rate": 0}, "rate: must be positive"),
        ("currencies", 0, {"id": "kroner"}, "currency's code"),
        ("cash_accounts", 2, {"currency": "USD"}, "USD has no rate"),
        ("cash_accounts", 0, {"overdraft": -1}, "must not be negative"),
        ("cash_accounts", 0, {"overdraft": 1, "balance": "-1.01"}, "beyond its overdraft"),
        ("securities", 0, {"unit_multiple": 0}, "must be positive"),
        ("securities", 0, {"price": "dear"}, "price: expected a number"),
        ("securities_accounts", 1, {"cash_account": "Z"}, "unknown cash account"),
        ("credit_lines", 0, {"provider": "K"}, "is in DKK"),
        (
            "credit_lines",
            1,
            {"id": "M", "cash_account": "B", "provider": "A", "limit": 1},
            "circle",
        ),
        ("transactions", 0, {"payee": "K"}, "'K' is in DKK, but its payer"),
        ("transactions", 0, {"currency": "DKK"}, "is DKK, but its accounts are in EUR"),
        ("transactions", 0, {"receiver": "c"}, "unknown securities account"),
        ("transactions", 0, {"status": "lost"}, "status: expected one of"),
        ("transactions", 0, {"priority": "urgent"}, "priority: expected one of"),
        ("transactions", 0, {"settlement_date": "2026-02-30"}, "expected a date"),
        ("transactions", 0, {"sequence": 0}, "must be positive"),
        ("transactions", 0, {"partial": "perhaps"}, "true or false"),
    ],
)
def test_a_bad_value_is_named_with_its_place(table, row, fields, words):
    with pytest.raises(BatchError) as caught:
        Batch(**changed(table, row, **fields))
    assert any(e.startswith(f"{table}[{row}]") and words in e for e in caught.value.errors)


def test_a_securities_account_gives_its_trades_their_cash_account():
    (trade,) = Batch(**BASE).to_dict()["transactions"]
    assert (trade["payer"], trade["payee"]) == ("A", "B")


def test_dates_that_differ_without_a_batch_date_get_a_warning():
    document = stored("status_and_date.json")
    del document["date"]
    document["transactions"][0]["settlement_date"] = "2020-01-01"
    with pytest.warns(BatchWarning, match="has no date"):
        Batch.from_dict(document)


def test_only_what_uses_version_2_is_written_as_that():
    document = stored("gridlock.json") | {"version": 2}
    document["transactions"][0] |= {"status": "pending", "partial": False, "currency": "EUR"}
    for batch, version in ((Batch.from_dict(document), 1), (Batch(**BASE), 2)):
        written = solve(batch, solver="exact").to_dict()
        assert batch.to_dict()["version"] == written["version"] == version
        assert ("partial" in written) == (version == 2)


@pytest.mark.parametrize(
    "own",
    [{"status": "matched"}, {"priority": 1}, {"sequence": 20260001}, {"currency": "euro"}],
)
def test_version_1_keeps_ignoring_a_users_own_field(own):
    document = stored("gridlock.json") | {"version": 1}
    clean = Batch.from_dict(document)
    document["transactions"][0] |= own
    with pytest.warns(BatchWarning, match=f"ignored.*transactions.{next(iter(own))}, date"):
        assert Batch.from_dict(document | {"date": "Monday"}) == clean


def test_version_1_with_a_status_of_version_2_is_read_as_that():
    document = stored("gridlock.json") | {"version": 1}
    document["transactions"][0]["status"] = "cancelled"
    with pytest.warns(BatchWarning, match="read as version 2"):
        assert Batch.from_dict(document).to_dict()["transactions"][0]["status"] == "cancelled"


def test_a_commercial_bank_pays_even_a_central_banks_credit():
    document = changed("cash_accounts", 0, central_bank=True, balance=-5)
    link = {"id": "S", "credit_line": "L", "account": "b", "security": "X", "on_stock": True}
    claim = {"settled": [], "pledged_lots": {"S": 1}, "payoff": 0}
    assert verify(Batch(**document, collateral_links=[link]), claim) == ["B lacks 1.00 euros"]
