"""The parts that model gate errors, beside dense and literal twins."""

from functools import reduce
from itertools import product

import numpy as np
import pytest
from scipy.linalg import hadamard

from qiskit_ntsp.mitigation.belief import angle_between, toward
from qiskit_ntsp.mitigation.cube import convolve, on_each_bit, spectrum
from qiskit_ntsp.mitigation.deconvolution import background_share, deconvolve, measured_channel
from qiskit_ntsp.mitigation.peaks import level_table, trace


def test_transforms_equal_their_matrices():
    rng = np.random.default_rng(1)
    (values, errors), matrices, index = rng.random((2, 16)), rng.random((4, 2, 2)), np.arange(16)
    assert on_each_bit(values, matrices) == pytest.approx(reduce(np.kron, matrices[::-1]) @ values)
    assert spectrum(values) == pytest.approx(hadamard(16) @ values)
    assert convolve(values, spectrum(errors)) == pytest.approx(
        errors[index[:, None] ^ index] @ values
    )


def test_a_measured_channel_with_decay_is_inverted():
    rng, ideal = np.random.default_rng(1), np.array([0.3, 0.05, 0.1, 0.55])
    rates = np.array([[0.01, 0.15], [0.08, 0.02]])
    errors = (rng.random((200_000, 2, 2)) < rates).transpose(0, 2, 1).reshape(-1, 2)
    response = np.kron(*([[1 - up, down], [up, 1 - down]] for up, down in rates[::-1]))
    result = deconvolve(1e6 * response @ ideal, measured_channel(errors.astype(np.uint8), rates))
    assert result == pytest.approx(ideal, abs=0.004)


@pytest.mark.parametrize("share", [0, 0.3, 0.7])
def test_the_background_under_a_random_state_is_found_and_not_overstated(share):
    rng = np.random.default_rng(1)
    counts = rng.poisson(50 * (share + (1 - share) * rng.exponential(size=4096))).astype(float)
    assert share - 0.08 <= background_share(counts) <= share


@pytest.mark.parametrize("width", [1, 2, 7])
def test_each_noise_level_is_a_distribution_over_all_errors(width):
    errors = np.array(list(product((0, 1), repeat=width)))
    table = level_table(width, errors.sum(axis=1), np.abs(np.diff(errors)).sum(axis=1))
    assert table.sum(axis=1) == pytest.approx(1)


def test_tracing_shots_to_peaks_equals_its_dense_twin():
    rng = np.random.default_rng(1)
    counts, chances, weights = rng.random(9), rng.random(5), rng.dirichlet(np.ones(3))
    kinds, expected = rng.integers(5, size=(3, 9), dtype=np.int32), np.empty(9)
    traced, pull = trace(counts, kinds, chances, weights, expected)
    joint = weights[:, None] * chances[kinds]
    shares = joint / joint.sum(axis=0) * counts / counts.sum()
    assert expected == pytest.approx(counts.sum() * joint.sum(axis=0))
    assert traced == pytest.approx(shares.sum(axis=1))
    assert pull * chances == pytest.approx([shares[kinds == kind].sum() for kind in range(5)])


def test_a_step_costs_the_fidelity_that_it_says():
    start, goal = np.array([0.2, 0.3, 0.5]), np.array([1.0, 0, 0])
    step = toward(start, goal, 0.3)
    assert np.sqrt(start * step).sum() == pytest.approx(np.cos(0.3))
    assert angle_between(step, goal) == pytest.approx(np.arccos(0.2**0.5) - 0.3)
    assert toward(start, goal, 2).tolist() == goal.tolist()
