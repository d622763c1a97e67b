import pickle
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given

from qiskit_ntsp import Batch, BatchError, BatchWarning, solve
from tests.batches import documents, payments, stored


def errors_of(document):
    with pytest.raises(BatchError) as caught:
        Batch.from_dict(document)
    return caught.value.errors


def changed(table, row, **fields):
    document = stored("minimum_in_units.json")
    document[table][row].update(fields)
    return document


@given(documents())
def test_a_batch_survives_its_dictionary_and_pickle(document):
    batch = Batch(**document)
    assert Batch.from_dict(batch.to_dict()) == batch
    assert pickle.loads(pickle.dumps(batch)) == batch


def test_a_batch_cannot_change():
    batch = Batch(**payments({"A": 1, "B": 0}, ("A", "B", 1)))
    with pytest.raises(AttributeError):
        batch.transactions = None
    with pytest.raises(ValueError, match="read-only"):
        batch.transactions.amount[0] = 5


@pytest.mark.parametrize("amount", ["0.30", 0.3, Decimal("0.3"), np.float64(0.3), " 3e-1 "])
def test_a_number_is_the_same_in_any_type(amount):
    batch = Batch(**payments({"A": 1, "B": 0}, ("A", "B", amount)))
    assert batch.to_dict()["transactions"][0]["amount"] == "0.30"


def test_identifiers_are_text_without_outer_spaces():
    batch = Batch(**payments({"007": 1, "7": 0}, (" 7 ", "007", 1)))
    assert solve(batch, solver="exact").settled == ()


@pytest.mark.parametrize(
    ("table", "fields", "words"),
    [
        ("transactions", {"amount": "0"}, "amount"),
        ("transactions", {"amount": "1.005"}, "decimals"),
        ("transactions", {"amount": float("nan")}, "amount"),
        ("transactions", {"amount": "1e400"}, "amount"),
        ("transactions", {"amount": True}, "amount"),
        ("transactions", {"amount": None}, "amount"),
        ("transactions", {"quantity": -1}, "quantity"),
        ("transactions", {"weight": 0}, "weight"),
        ("transactions", {"type": "swap"}, "swap"),
        ("transactions", {"type": "FoP"}, "amount"),
        ("transactions", {"payer": "nobody"}, "nobody"),
        ("transactions", {"security": "nothing"}, "nothing"),
        ("securities", {"lot_size": 0}, "lot_size"),
        ("positions", {"quantity": -5}, "quantity"),
        ("credit_lines", {"provider": "nobody"}, "nobody"),
        ("collateral_links", {"credit_line": "none"}, "none"),
    ],
)
def test_a_bad_field_is_named_with_its_place(table, fields, words):
    first = errors_of(changed(table, 0, **fields))[0]
    assert f"{table}[0]" in first
    assert words in first


@pytest.mark.parametrize("table", ["transactions", "positions", "credit_lines", "securities"])
def test_a_duplicate_is_refused(table):
    document = stored("minimum_in_units.json")
    document[table].append(document[table][0])
    assert f"{table}[{len(document[table]) - 1}]" in errors_of(document)[0]


def test_all_errors_come_together():
    document = payments({"A": -1, "B": 0}, ("A", "X", 1), ("A", "B", "much"))
    document["links"] = [{"transaction": "T1", "type": "after", "other": "T9"}, 5]
    text = "\n".join(errors_of(document))
    places = "cash_accounts[0]", "transactions[0]", "transactions[1]", "links[0]", "links[1]"
    assert all(place in text for place in places)


def test_a_later_version_is_refused():
    assert "newer" in errors_of({"format": "ntsp-batch", "version": 3})[0]


def test_an_unknown_field_suggests_the_nearest():
    with pytest.warns(BatchWarning, match="did you mean 'weight'"):
        Batch.from_dict(changed("transactions", 0, wieght=2))


def test_a_turnover_past_the_limit_is_refused_and_not_wrapped():
    document = payments({"A": 0, "B": 0}, *[("A", "B", 9 * 10**14)] * 200)
    assert "turnover" in errors_of(document)[0]


@pytest.mark.parametrize(("balance", "payoff"), [("0.01", 1), ("0", 0)])
@pytest.mark.parametrize("solver", ["exact", "qtsa"])
def test_a_credit_with_twelve_decimals_counts_at_a_trillion_euros(solver, balance, payoff):
    quantity = "1000000000000.999999"  # raises 999,999,000,000.999998000001 euros
    batch = Batch(
        securities=[{"id": "S", "lot_size": "0.000001", "valuation": "0.999999"}],
        cash_accounts=[
            {"id": "CB", "balance": 0, "central_bank": True},
            {"id": "A", "balance": balance},
        ],
        positions=[{"account": "Q", "security": "S", "quantity": quantity}],
        credit_lines=[{"id": "C", "cash_account": "A", "provider": "CB", "limit": 10**12}],
        collateral_links=[{"id": "L", "credit_line": "C", "account": "P", "security": "S"}],
        transactions=[
            {"id": "T", "type": "DvP", "amount": "999999000001.00", "payer": "A", "payee": "CB"}
            | {"security": "S", "quantity": quantity, "deliverer": "Q", "receiver": "P"}
        ],
    )
    assert solve(batch, solver=solver, seed=1).payoff == payoff
