import numpy as np
import pytest

from qiskit_ntsp import Batch, NTSPOptimizer, generate_batch, solve
from qiskit_ntsp._choices import MARKET_SHAPES, SHAPES
from qiskit_ntsp.search.uniform import UniformSearch
from qiskit_ntsp.settlement.batch import digest
from tests import oracles


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("size", [0, 1, 2, 20, 500])
def test_a_generated_batch_passes_the_checks_of_a_file(size, shape):
    batch = generate_batch(size, seed=size, shape=shape)
    assert len(batch) == size
    assert Batch.from_dict(batch.to_dict()) == batch


def test_the_seed_decides_the_batch():
    assert generate_batch(30, seed=4) == generate_batch(30, seed=4) != generate_batch(30, seed=5)


def test_random_outcomes_are_almost_never_valid():
    optimizer = NTSPOptimizer(search=UniformSearch(), iterations=1, shots=20_000, seed=1)
    batches = [generate_batch(40, seed=seed) for seed in range(10)]
    assert np.mean([optimizer.solve(b).history[0].valid_share for b in batches]) < 1e-3


def test_collateral_matters_to_the_optimum():
    gains = []
    for seed in range(10):
        batch = generate_batch(40, seed=seed)
        bare = Batch.from_dict({**batch.to_dict(), "collateral_links": []})
        gains.append(solve(batch, solver="exact").payoff - solve(bare, solver="exact").payoff)
    assert sum(gain > 1e-9 for gain in gains) >= 9


@pytest.mark.parametrize("size", [-1, 2.5, 10**9])
def test_a_bad_size_is_refused(size):
    with pytest.raises(ValueError, match=r"size|transactions"):
        generate_batch(size)


@pytest.mark.parametrize(
    ("size", "shape", "start"),
    [(40, "paper", "3873e71b"), (40, "night", "cd10a742"), (3_000, "auto", "d5b65a34")],
)
def test_a_released_shape_keeps_giving_the_same_batch(size, shape, start):
    assert digest(generate_batch(size, seed=7, shape=shape)).startswith(start)


def pure_conduits(document):
    """Securities accounts that hold nothing, and would deliver exactly what they receive."""
    night = oracles.Night(document, [trade["id"] for trade in document["transactions"]])
    others = {account for (account, _), held in night.held.items() if held} | {
        position["account"] for position in document["positions"] if position["quantity"]
    }
    return {position["account"] for position in document["positions"]} - others


def market(shape):
    return generate_batch(600, seed=1, shape=shape).to_dict()


@pytest.mark.parametrize("shape", ["clearing_house", "intermediaries", "block_trades", "issuance"])
def test_many_trades_come_from_parties_that_hold_nothing(shape):
    document = market(shape)
    empty = pure_conduits(document)
    assert sum(trade.get("deliverer") in empty for trade in document["transactions"]) > 100


def test_a_squeezed_bank_has_a_fifth_of_its_need():
    document = market("squeeze")
    closing = oracles.Night(document, [trade["id"] for trade in document["transactions"]]).cash
    for account in document["cash_accounts"]:
        opening = float(account["balance"])
        assert opening == pytest.approx(max(0, opening - closing[account["id"]]) / 5, abs=0.011)


def test_a_third_of_a_linked_market_is_in_baskets():
    ties = [link for link in market("linked")["links"] if link["type"] == "with"]
    assert 195 <= len({link[end] for link in ties for end in ("transaction", "other")}) <= 200


@pytest.mark.parametrize("shape", MARKET_SHAPES)
def test_a_market_settles_some_of_its_trades_and_not_all(shape):
    payoffs = [
        solve(generate_batch(40, seed=k, shape=shape), solver="exact").payoff for k in range(6)
    ]
    assert 0.2 < np.mean(payoffs) < 0.9


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("size", [0, 1, 7, 400])
def test_a_batch_with_features_is_its_own_file(shape, size):
    batch = generate_batch(size, seed=3, shape=shape, features=True)
    assert Batch.from_dict(batch.to_dict()) == batch
    assert batch.transaction_ids == generate_batch(size, seed=3, shape=shape).transaction_ids


def test_features_put_every_rule_to_use():
    document = generate_batch(3_000, seed=1, shape="squeeze", features=True).to_dict()
    used = {field for record in document["transactions"] for field in record}
    assert used >= {"partial", "priority", "status", "settlement_date", "sequence"}
    assert {account["currency"] for account in document["cash_accounts"]} == {"EUR", "DKK"}
    assert any("overdraft" in account for account in document["cash_accounts"])
    document = generate_batch(10_000, seed=1, features=True).to_dict()
    assert len({line["provider"] for line in document["credit_lines"]}) == 2
