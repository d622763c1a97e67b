import numpy as np
import pytest

from qiskit_ntsp import Batch, NTSPOptimizer, generate_batch, solve
from qiskit_ntsp.search.uniform import UniformSearch


@pytest.mark.parametrize("shape", ["paper", "night"])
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
