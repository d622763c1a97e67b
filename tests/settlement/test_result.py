from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from qiskit_ntsp import Batch, Settlement, solve, verify
from tests import oracles
from tests.batches import documents, payments, stored


@given(documents(most=4), st.data())
def test_verify_agrees_with_the_oracle(document, data):
    batch = Batch(**document)
    for _, chosen in oracles.outcomes(document):
        lots = {link["id"]: data.draw(st.integers(0, 2)) for link in document["collateral_links"]}
        stated = {"settled": list(chosen), "payoff": oracles.payoff(document, chosen)}
        broken = verify(batch, {**stated, "pledged_lots": lots})
        assert (not broken) == oracles.Night(document, chosen).is_valid(lots)


@given(documents(most=5), st.integers(0, 100))
def test_a_failure_is_open_exactly_where_it_could_join(document, seed):
    options = {"shots": 2, "iterations": 1, "polish": False, "seed": seed}
    settlement = solve(Batch(**document), solver="random", **options)
    oracles.assert_valid(document, settlement)
    assert len(settlement.failed) + len(settlement.settled) == len(document["transactions"])
    for failure in settlement.failed:
        joined = oracles.Night(document, {*settlement.settled, failure.transaction})
        assert (failure.code == "OPEN") == joined.can_settle()
        assert failure.code != "LINK" or not joined.keeps_links()


def test_a_reason_gives_the_account_and_the_amount():
    batch = Batch(**payments({"A": "9.99", "B": 0}, ("A", "B", 10)))
    (failure,) = solve(batch, solver="exact").failed
    assert (failure.code, failure.reason) == ("MONY", "A lacks 0.01 euros")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"payoff": 0.5}, "payoff"),
        ({"upper_bound": 0.5}, "bound"),
        ({"settled": ("T1", "T1")}, "2 times"),
        ({"settled": ("T1", "T7")}, "unknown transaction T7"),
        ({"pledged_lots": {"other": 1}}, "unknown collateral link"),
        ({"pledged_lots": {}}, "lacks"),
    ],
)
def test_verify_names_what_is_wrong(change, words):
    batch = Batch.from_dict(stored("minimum_in_units.json"))
    settlement = solve(batch, solver="exact")
    assert verify(batch, settlement) == []
    assert words in "\n".join(verify(batch, replace(settlement, **change)))


def test_a_settlement_survives_its_dictionary():
    settlement = solve(Batch.from_dict(stored("on_stock.json")), seed=1, iterations=2)
    assert Settlement.from_dict(settlement.to_dict()) == settlement
