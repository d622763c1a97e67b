import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qiskit_ntsp import Batch, generate_batch
from qiskit_ntsp._choices import MARKET_SHAPES
from qiskit_ntsp.encoding.changes import Encoding
from qiskit_ntsp.encoding.closures import find_closures
from qiskit_ntsp.encoding.network import NEVER
from qiskit_ntsp.encoding.reading import Reading
from qiskit_ntsp.settlement.payoff import payoff_shares
from tests import oracles
from tests.batches import documents, payments


def valid_choices(document):
    choices = oracles.outcomes(document)
    return [bits for bits, chosen in choices if oracles.Night(document, chosen).can_settle()]


def encoded(document):
    batch = Batch.from_dict(document)
    return Encoding(batch, payoff_shares(batch, 0.5))


@given(documents(most=7))
def test_each_valid_settlement_is_the_union_of_its_closures(document):
    encoding = encoded(document)
    closures = [set(encoding.trades(groups).tolist()) for groups in encoding.closures()]
    for bits in valid_choices(document):
        settled = set(np.flatnonzero(bits).tolist())
        assert set().union(*(closure for closure in closures if closure <= settled)) == settled


def test_a_ring_is_one_group_and_what_can_never_settle_is_none():
    ring = ("A", "B", 5), ("B", "C", 5), ("C", "A", 5)
    hopeless = ("D", "E", 9), ("E", "F", 9)
    batch = Batch(**payments(dict.fromkeys("ABCDEF", 0), *ring, *hopeless))
    assert find_closures(batch, np.ones(5)).group.tolist() == [0, 0, 0, NEVER, NEVER]


def test_chains_find_each_supplier_where_none_is_forced():
    balances = {"A": 5, "B": 5, "broker": 0, "C": 0}
    encoding = encoded(
        payments(balances, ("A", "broker", 5), ("B", "broker", 5), ("broker", "C", 5))
    )
    assert sorted(map(len, encoding.closures())) == [1, 1, 1]
    best = next(encoding.chains(np.zeros(3, np.uint8), 1_000, np.random.default_rng(1)))
    assert 2 in encoding.trades(best.groups)
    assert len(best.groups) > 1


def assert_chains_hold(document, base):
    encoding, names = encoded(document), np.array([t["id"] for t in document["transactions"]])
    before, count = oracles.payoff(document, set(names[base > 0])), 0
    for change in encoding.chains(base, 50_000, np.random.default_rng(1)) if encoding.size else ():
        after = base.copy()
        after[encoding.trades(change.groups)] ^= 1
        assert oracles.Night(document, names[after > 0]).can_settle()
        assert change.gain == pytest.approx(
            oracles.payoff(document, set(names[after > 0])) - before
        )
        assert change.key == encoding.key(after)
        count += 1
    return count


@given(documents(most=7), st.data())
def test_without_collateral_each_chain_leads_from_valid_to_valid(document, data):
    document = {**document, "collateral_links": []}
    assert_chains_hold(document, np.uint8(data.draw(st.sampled_from(valid_choices(document)))))


@pytest.mark.parametrize("shape", MARKET_SHAPES)
def test_each_market_has_chains_from_the_empty_settlement(shape):
    document = {**generate_batch(60, seed=2, shape=shape).to_dict(), "collateral_links": []}
    assert assert_chains_hold(document, np.zeros(60, np.uint8)) > 1


def test_an_outcome_flips_the_union_of_the_changes_whose_qubits_both_read_1():
    qubits = np.array([[0, 1], [2, 2]])
    reading = Reading(np.uint8([1, 0, 0, 1]), np.array([2, 2]), np.array([0, 1, 1, 2]), qubits)
    bits = np.uint8([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 0, 1], [1, 1, 1]])
    expected = [[1, 0, 0, 1], [1, 0, 0, 1], [0, 1, 0, 1], [1, 1, 1, 1], [0, 1, 1, 1]]
    assert reading.settled(bits).tolist() == expected
