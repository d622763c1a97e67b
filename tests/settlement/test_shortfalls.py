from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from qiskit_ntsp import Batch, Settlement, Shortfall
from qiskit_ntsp.settlement.checking import in_rows
from qiskit_ntsp.settlement.trial import Trial
from tests.batches import documents, mixed, payments, stored
from tests.questions import (
    EVERY_SHAPE,
    case,
    linked,
    lots_for,
    market,
    roughly_solved,
    solved,
    supplied,
    with_added,
)


def supplies(failure):
    return [(each.account, each.security, each.missing) for each in failure.shortfalls]


def test_both_things_that_are_missing_are_listed():
    (failure,) = case("two_things_missing")[1].to_dict()["failed"]
    assert failure["shortfalls"] == [
        {"account": "sA", "security": "X", "missing": "10"},
        {"account": "B", "security": None, "missing": "300.00"},
    ]
    assert failure["reason"] == "sA lacks 10 of X; B lacks 300.00 euros"


def test_a_linked_trade_lacks_what_its_partner_lacks():
    failure = case("small_link")[1].failed[1]
    assert (failure.code, failure.shortfalls) == ("LINK", (Shortfall("A", None, Decimal(5)),))


def test_the_collateral_that_a_trade_brings_is_counted():
    trade = {"id": "T", "type": "DvP", "amount": 1000, "payer": "B", "payee": "CB"}
    trade |= {"security": "A", "quantity": 1000, "deliverer": "sA", "receiver": "sB"}
    document = {
        "securities": [{"id": "A", "lot_size": 100, "valuation": "0.9"}],
        "cash_accounts": [{"id": "CB", "balance": 0, "central_bank": True}],
        "positions": [{"account": "sA", "security": "A", "quantity": 1000}],
        "credit_lines": [{"id": "C", "cash_account": "B", "provider": "CB", "limit": 800}],
        "collateral_links": [{"id": "L", "credit_line": "C", "account": "sB", "security": "A"}],
        "transactions": [trade],
    }
    document["cash_accounts"].append({"id": "B", "balance": 30})
    (failure,) = solved(document)[1].failed
    assert supplies(failure) == [("B", None, 1000 - 30 - 8 * 90)]


def check_against_the_oracle(document, settlement):
    unit = Decimal(10) ** -Batch.from_dict(document).quantity_decimals
    for failure in settlement.failed:
        names, needs = linked(document, settlement, failure.transaction), supplies(failure)
        night = with_added(supplied(document, *needs), settlement, names)
        if not needs and (failure.code in ("PREA", "FUTU") or len(names) > 1):
            rich = [(a["id"], None, 10**12) for a in document["cash_accounts"]]
            rich += [(*key, 100) for key in night.held]
            never = not with_added(supplied(document, *rich), settlement, names).is_allowed()
            assert never or night.can_settle()
            continue
        assert night.can_settle()
        for at, (account, security, size) in enumerate(needs * (not document["collateral_links"])):
            less = account, security, size - (unit if security else Decimal("0.01"))
            poorer = supplied(document, *needs[:at], less, *needs[at + 1 :])
            assert not with_added(poorer, settlement, names).can_settle()


@given(documents(most=5), st.integers(0, 100))
def test_a_shortfall_is_enough_and_without_collateral_the_least(document, seed):
    check_against_the_oracle(document, roughly_solved(document, seed)[1])


@pytest.mark.parametrize("first", range(0, 200, 50))
def test_the_same_holds_under_the_rules_of_version_2(first):
    for seed in range(first, first + 50):
        document = mixed(seed, most=6)
        check_against_the_oracle(document, roughly_solved(document, seed)[1])


@pytest.mark.parametrize("features", [False, True])
@pytest.mark.parametrize("shape", EVERY_SHAPE)
def test_each_shortfall_of_a_market_passes_the_exact_check(shape, features):
    batch, settlement = market(shape, features)
    document = batch.to_dict()
    failures = [each for each in settlement.failed if each.shortfalls or each.code == "OPEN"]
    assert failures
    for failure in failures:
        richer = Batch.from_dict(supplied(document, *supplies(failure)))
        trial = Trial(batch, *in_rows(batch, settlement))
        names = linked(document, settlement, failure.transaction)
        trial.join(map(batch.transaction_ids.index, names))
        lots = lots_for(richer, trial.choice, trial.pledges())
        assert with_added(richer.to_dict(), settlement, names).is_valid(lots)


def test_the_rest_of_a_part_has_its_shortfall():
    document = stored("part_rounds_half_up.json")
    settlement = solved(document)[1]
    rests = [failure for failure in settlement.failed if failure.transaction in settlement.partial]
    assert rests and all(failure.shortfalls[0].security for failure in rests)
    check_against_the_oracle({"collateral_links": [], **document}, settlement)


def test_a_very_long_chain_of_links_is_followed_only_so_far():
    document = payments({"A": 0, "B": 0}, *[("A", "B", 1)] * 150)
    document["links"] = [
        {"transaction": f"T{k + 1}", "type": "after", "other": f"T{k}"} for k in range(1, 150)
    ]
    failed = solved(document)[1].failed
    assert (supplies(failed[99]), supplies(failed[100])) == ([("A", None, 100)], [])


def test_a_bad_shortfall_is_refused_with_its_place():
    document = case("two_things_missing")[1].to_dict()
    document["failed"][0]["shortfalls"][0]["missing"] = "ten"
    with pytest.raises(ValueError, match="failed: T1, shortfalls: expected a number"):
        Settlement.from_dict(document)
