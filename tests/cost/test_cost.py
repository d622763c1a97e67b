import math

import numpy as np
import pytest
from hypothesis import given

from qiskit_ntsp import Activation, Activations, Batch, Preset
from qiskit_ntsp.cost.settlement_cost import SettlementCost
from qiskit_ntsp.settlement.payoff import payoff_shares
from tests import oracles
from tests.batches import documents, payments, stored

TABLE_3 = Preset.named("paper").activations


def scores_of(document, bits, activations=TABLE_3, greedy=False):
    batch = Batch.from_dict(document)
    cost = SettlementCost(batch, payoff_shares(batch, 0.5), activations, greedy=greedy)
    return cost.score(np.array(bits, dtype=np.uint8))


def slow_penalty(document, chosen):
    """Eq. 7's sum for a batch without collateral."""
    night = oracles.Night(document, chosen)
    total = sum(TABLE_3.cash(-cash) for name, cash in night.cash.items() if name != "CB")
    for key, quantity in night.held.items():
        total += 0 if night.opening.get(key, {}).get("issuer") else TABLE_3.securities(-quantity)
    for link in document["links"]:
        total += TABLE_3.links(
            not oracles.Night({**document, "links": [link]}, chosen).keeps_links()
        )
    return total


@given(documents())
def test_validity_and_payoff_agree_with_brute_force(document):
    bits, choices = zip(*oracles.outcomes(document), strict=True)
    scores = scores_of(document, bits, Activations())
    valid = np.array([oracles.Night(document, chosen).can_settle() for chosen in choices])
    assert scores.valid.tolist() == valid.tolist()
    assert (scores.penalty == 0).tolist() == valid.tolist()
    assert scores.objective == pytest.approx([oracles.payoff(document, c) for c in choices])
    assert not (scores_of(document, bits, greedy=True).valid & ~valid).any()


@given(documents())
def test_the_kernel_agrees_with_its_slow_twin(document):
    document["collateral_links"] = []
    bits, choices = zip(*oracles.outcomes(document), strict=True)
    expected = [slow_penalty(document, chosen) for chosen in choices]
    assert scores_of(document, bits).penalty == pytest.approx(expected)


def test_one_cent_short_has_a_positive_cost_and_is_invalid():
    scores = scores_of(payments({"A": "9.99", "B": 0}, ("A", "B", 10)), [[1]])
    assert scores.penalty[0] == pytest.approx(0.0125)
    assert scores.cost[0] > 0
    assert not scores.valid[0]


@pytest.mark.parametrize("name", ["pledge_and_deliver.json", "tight_limit.json"])
def test_algorithm_1_loses_outcomes_that_the_tuned_cost_keeps(name):
    assert scores_of(stored(name), [[1, 1]]).valid[0]
    assert not scores_of(stored(name), [[1, 1]], greedy=True).valid[0]


def test_algorithm_1_compares_the_minimum_in_units():
    assert scores_of(stored("minimum_in_units.json"), [[1]], greedy=True).valid[0]


@pytest.mark.parametrize(
    ("shape", "expected"),
    [
        ("step", 3),
        ("linear", 3 * 5),
        ("quadratic", 3 * 25),
        ("log", 3 * math.log(6)),
        ("sigmoid", 3 * (1 / (1 + math.e**-4) - 1 / (1 + math.e)) / (1 - 1 / (1 + math.e))),
    ],
)
def test_each_shape_follows_its_formula(shape, expected):
    activation = Activation(shape, height=3, slope=2, threshold=-0.5)
    assert (activation(-1), activation(0), activation(2)) == (0, 0, pytest.approx(expected))


def test_each_kind_of_constraint_has_its_own_activation():
    document = payments({"A": 0, "B": 0}, ("A", "B", 2), ("A", "B", 1))
    document["links"] = [{"transaction": "T1", "type": "after", "other": "T2"}]
    chosen = Activations(cash=Activation("linear", height=10), links=Activation("step", height=7))
    assert scores_of(document, [[1, 0], [1, 1]], chosen).penalty.tolist() == [27, 30]
