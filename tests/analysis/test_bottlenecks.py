from dataclasses import replace
from decimal import Decimal

import pytest

from qiskit_ntsp import Batch, find_bottlenecks
from qiskit_ntsp.settlement.checking import conclude, in_rows
from qiskit_ntsp.settlement.choice import Choice
from qiskit_ntsp.settlement.trial import Trial
from tests import oracles
from tests.batches import mixed, payments
from tests.questions import EVERY_SHAPE, case, lots_for, market, roughly_solved, solved, supplied


def brief(found):
    return found.account, found.security, found.top_up, found.released


def nothing_settled(document):
    batch = Batch(**document)
    return batch, conclude(batch, Choice.nothing(len(batch)), solver="none", value_weight=0.5)


def test_one_missing_unit_holds_up_a_chain():
    first, second = find_bottlenecks(*case("chain"))
    assert brief(first) == ("sA", "X", 1, ("T1", "T2", "T3"))
    assert (first.value, second.released) == (3_000_300, ("T4",))


def test_a_small_payment_holds_up_a_linked_trade():
    (first,) = find_bottlenecks(*case("small_link"), count=1)
    assert brief(first) == ("A", None, 5, ("T1", "T2"))


def test_no_single_top_up_mends_two_things():
    assert find_bottlenecks(*case("two_things_missing")) == []


def test_a_long_chain_has_one_root():
    length = 400
    deliveries = [
        {"id": f"T{k}", "type": "DvP", "security": "X", "quantity": 100, "amount": 5_000 + k}
        | {"deliverer": f"s{k}", "receiver": f"s{k + 1}", "payer": f"c{k + 1}", "payee": f"c{k}"}
        for k in range(length)
    ]
    document = payments({f"c{k}": 10_000 * (k == length) for k in range(length + 1)})
    document |= {"securities": [{"id": "X"}], "transactions": deliveries[::-1]}
    document["positions"] = [{"account": "s0", "security": "X", "quantity": 98}]
    (found,) = find_bottlenecks(*nothing_settled(document))
    assert (*brief(found)[:3], len(found.released)) == ("s0", "X", 2, length)


def test_a_cent_breaks_a_gridlock():
    ring = ("A", "B", "100.01"), ("B", "C", 100), ("C", "D", 100), ("D", "A", 100)
    found = find_bottlenecks(*solved(payments(dict.fromkeys("ABCD", 0), *ring)))
    assert list(map(brief, found)) == [("A", None, Decimal("0.01"), ("T1", "T2", "T3", "T4"))]


def test_what_the_solver_overlooked_is_no_top_ups_merit():
    transfers = ("A", "B", 10), ("B", "C", 10), ("B", "D", 500), ("D", "B", 500)
    found = find_bottlenecks(
        *nothing_settled(payments({"A": 9, "B": 0, "C": 0, "D": 0}, *transfers))
    )
    assert list(map(brief, found)) == [("A", None, 1, ("T1", "T2"))]


def night_with(document, settlement, found):
    richer = supplied(document, brief(found)[:3])
    parts = {name: q for name, q in settlement.partial.items() if name not in found.released}
    assert not {*found.released} & {*settlement.settled}
    return richer, oracles.Night(richer, {*settlement.settled, *found.released}, parts)


def test_each_claim_holds_under_every_rule():
    claims = 0
    for seed in range(100):
        document = mixed(seed, most=7)
        batch, settlement = roughly_solved(document, seed)
        for found in find_bottlenecks(batch, settlement):
            night = night_with(document, settlement, found)[1]
            assert night.can_settle()
            assert not oracles.Night(document, night.settled, night.parts).can_settle()
            claims += 1
    assert claims > 60


@pytest.mark.parametrize("features", [False, True])
@pytest.mark.parametrize("shape", EVERY_SHAPE)
def test_each_claim_on_a_market_passes_the_exact_check(shape, features):
    batch, settlement = market(shape, features)
    found = find_bottlenecks(batch, settlement, count=5)
    merits = [each.value / each.top_up_value for each in found]
    assert found and merits == pytest.approx(sorted(merits, reverse=True), rel=Decimal("0.01"))
    for each in found:
        richer, night = night_with(batch.to_dict(), settlement, each)
        trial = Trial(batch, *in_rows(batch, settlement))
        trial.join(map(batch.transaction_ids.index, each.released))
        assert night.is_valid(lots_for(Batch.from_dict(richer), trial.choice, trial.pledges()))


def test_bad_arguments_are_refused():
    batch, settlement = case("chain")
    with pytest.raises(ValueError, match="not valid for this batch"):
        find_bottlenecks(batch, replace(settlement, settled=("T1",)))
    with pytest.raises(ValueError, match="count must be"):
        find_bottlenecks(batch, settlement, count=-1)
