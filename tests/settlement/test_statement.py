import csv
from collections import Counter
from decimal import Decimal

import openpyxl
import pytest

from qiskit_ntsp import carry_forward, read_settlement, to_frames, write_settlement
from tests import oracles
from tests.batches import payments
from tests.questions import market, solved


def records(frames, name):
    return frames[name].to_dict("records")


def sale(name, security, quantity, amount, seller, buyer, **more):
    legs = {"deliverer": f"s{seller}", "receiver": f"s{buyer}", "payer": buyer, "payee": seller}
    return (
        {"id": name, "type": "DvP", "security": security, "quantity": quantity, "amount": amount}
        | legs
        | more
    )


@pytest.fixture(scope="module")
def fails():
    document = payments({"A": 0, "B": 10**7, "C": 0})
    for account in document["cash_accounts"]:
        account["owner"] = f"Bank {account['id']}"
    document["securities_accounts"] = [{"id": f"s{x}", "owner": f"Bank {x}"} for x in "ABC"]
    document["securities"] = [{"id": "X", "price": 50, "penalty_rate": 1}, {"id": "Y"}]
    document["positions"] = [
        {"account": "sA", "security": "X", "quantity": 400},
        {"account": "sB", "security": "Y", "quantity": 100},
    ]
    document["transactions"] = [
        sale("part", "X", 20_400, 2_040_000, "A", "B", partial=True),
        sale("no cash", "Y", 100, 360_000, "B", "C"),
        sale("no rate", "Y", 500, 1_000, "A", "B"),
        sale("held", "X", 1, 77, "B", "A", status="held"),
    ]
    batch, settlement = solved(document)
    return to_frames(settlement, batch=batch, overnight_rate=2.5)


def test_whoever_causes_a_fail_pays_its_penalty(fails):
    rows = {row.pop("participant"): list(row.values()) for row in records(fails, "penalties")}
    # A basis point of 20,000 units at 50, and a day of 2.5% on 360,000.
    assert rows == {
        "Bank A": ["EUR", 2, 1, 100, 0, 0],
        "Bank C": ["EUR", 1, 0, 0, 25, 0],
        "Bank B": ["EUR", 0, 0, 0, 0, 125],
    }


def test_each_participant_has_the_fails_that_it_causes_and_suffers(fails):
    columns = ["eligible_count", "fails_caused", "value_caused", "fails_suffered", "value_suffered"]
    rows = fails["participants"].set_index("participant")[columns].T.to_dict("list")
    assert rows == {
        "Bank A": [2, 2, 2_001_000, 0, 0],
        "Bank B": [3, 0, 0, 3, 2_361_000],
        "Bank C": [1, 1, 360_000, 0, 0],
    }
    (whole,) = records(fails, "efficiency")
    assert (whole["by_number"], whole["by_value"]) == (0, 40_000 / 2_401_000)


def test_netting_uses_less_than_gross_settlement():
    ring = ("A", "B", 100), ("B", "C", 90), ("C", "A", 95), ("A", "B", 1)
    batch, settlement = solved(payments({"A": 6, "B": 0, "C": 5}, *ring))
    (row,) = records(to_frames(settlement, batch=batch), "liquidity")
    assert (row["liquidity_used"], row["gross_need"], row["cash_paid"]) == (11, 105, 286)


@pytest.mark.parametrize("shape", ["repo", "round_lots", "payments"])
def test_the_closing_figures_are_the_oracles_and_open_the_next_run(shape):
    batch, settlement = market(shape, True)
    document, frames = batch.to_dict(), to_frames(settlement, batch=batch, overnight_rate=3)
    night = oracles.Night(document, settlement.settled, settlement.partial)
    following = carry_forward(batch, settlement).to_dict()["cash_accounts"]
    for row, account in zip(records(frames, "closing_balances"), following, strict=True):
        moved = row["opening_balance"] + row["cash_received"] - row["cash_paid"]
        assert moved + Decimal(account.get("overdraft", 0)) == night.cash[row["account"]]
        assert row["closing_balance"] == Decimal(account["balance"])
    for row in records(frames, "closing_positions"):
        held = night.held[row["account"], row["security"]]
        assert row["closing_quantity"] + row["quantity_pledged"] == held
    net = Counter()
    for row in records(frames, "penalties"):
        net[row["currency"]] += row["pays_for_securities"] + row["pays_for_cash"] - row["is_paid"]
    assert set(net.values()) == {0}


@pytest.mark.filterwarnings("error::qiskit_ntsp.BatchWarning")
def test_the_tables_are_written_and_the_settlement_still_reads(tmp_path):
    batch, settlement = solved(
        payments({"=1+1": 2, "B": 0}, ("=1+1", "B", "1.5"), ("B", "=1+1", 9))
    )
    for name in ("folder", "book.xlsx"):
        write_settlement(settlement, tmp_path / name, batch=batch)
        assert read_settlement(tmp_path / name) == settlement
    with (tmp_path / "folder" / "closing_balances.csv").open() as file:
        row = next(csv.DictReader(file))
    assert (row["account"], row["closing_balance"]) == ("'=1+1", "0.50")
    account, *_, closing = openpyxl.load_workbook(tmp_path / "book.xlsx")["closing_balances"][2]
    assert (account.data_type, closing.value) == ("s", 0.5)
    write_settlement(settlement, tmp_path / "folder")
    assert not (tmp_path / "folder" / "closing_balances.csv").exists()


def test_an_empty_batch_has_its_tables():
    batch, settlement = solved({"transactions": []})
    assert records(to_frames(settlement, batch=batch), "efficiency")[0]["eligible_count"] == 0
