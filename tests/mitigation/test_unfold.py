import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import hellinger_fidelity as fidelity

from qiskit_ntsp.mitigation import MitigationWarning, unfold
from qiskit_ntsp.mitigation.flip_rates import learn_rates
from qiskit_ntsp.mitigation.histogram import Histogram, read_counts
from qiskit_ntsp.mitigation.mixture import reassign
from qiskit_ntsp.mitigation.origins import flip_odds, likely_origins
from tests.mitigation import twins


def ranked(counts):
    histogram = read_counts(counts)[1]
    order = np.argsort(-histogram.counts, kind="stable")
    return Histogram(histogram.bits[order], histogram.counts[order])


def uneven_rates(width, level):
    return level * np.random.default_rng(width).uniform(0.5, 1.5, (width, 2)) * (0.7, 1.3)


@pytest.mark.parametrize("width", [9, 64, 130])
def test_origins_and_their_odds_equal_their_twins(width):
    histogram = ranked(twins.flipped_counts(twins.paper_state(width), 1 / width, shots=300))
    bits, head_start, odds = histogram.bits, np.log(histogram.counts) / 3, uneven_rates(width, 0.1)
    origins = likely_origins(histogram.words, head_start, 6)
    found = flip_odds(histogram.words, origins, odds)
    for outcome, row in enumerate(origins):
        costs = (bits != bits[outcome]).sum(axis=1) - head_start
        costs[outcome] = -np.inf
        assert costs[row].tolist() == sorted(costs)[:6]
        assert len(set(row)) == 6
        flips = [np.flatnonzero(bits[origin] != bits[outcome]) for origin in row]
        expected = [
            odds[at, bits[origin, at]].prod() for origin, at in zip(row, flips, strict=True)
        ]
        assert found[outcome] == pytest.approx(expected, rel=1e-12, abs=0)


def test_a_round_equals_its_dense_twin():
    rng, size = np.random.default_rng(1), 7
    counts = rng.integers(1, 9, size).astype(float)
    likelihood, (discounts, background, intact) = rng.random((size, size)), rng.random((3, size))
    dense = rng.dirichlet(np.ones(size), size)
    origins = np.array([np.roll(np.arange(size), -y) for y in range(size)], dtype=np.int32)
    listed, shares = (np.take_along_axis(x, origins, axis=1) for x in (likelihood, dense))
    weights, fresh = counts @ dense, np.zeros(size)
    reassign(counts, origins, listed, discounts, background, intact, weights, shares, fresh)
    for y in range(size):
        claims = np.maximum(counts @ dense - dense[y] - discounts, 0) * likelihood[y]
        total = claims.sum() + background[y]
        dense[y] = (claims + (np.arange(size) == y) * background * intact) / total
        assert fresh[y] == pytest.approx(background[y] / total)
    assert weights == pytest.approx(counts @ dense)


def test_many_shots_give_the_matrix_inverse():
    rates = np.array([[0.01, 0.08], [0.05, 0.02], [0.03, 0.03]])
    response = np.ones((1, 1))
    for up, down in rates:
        response = np.kron([[1 - up, down], [up, 1 - down]], response)
    ideal = twins.broad_state(3)
    counts = dict(zip(ideal, np.rint(1e6 * response @ list(ideal.values())), strict=True))
    assert twins.normalised(counts) != pytest.approx(ideal, abs=1e-2)
    assert unfold(counts, rates) == pytest.approx(ideal, abs=1e-3)


@pytest.mark.parametrize("scale", [None, 0.5, 1, 2])
def test_rates_are_learnt_from_any_start(scale):
    rates = uneven_rates(20, 0.02)
    counts = twins.flipped_counts({"0" * 20: 1, "1" * 20: 1}, rates, shots=30_000)
    learnt = learn_rates(ranked(counts), scale and scale * rates, math.inf).rates
    assert learnt == pytest.approx(rates, rel=0.3)


@pytest.mark.parametrize("scale", [None, 0.5, 1])
@pytest.mark.parametrize(("width", "level"), [(30, 0.03), (100, 0.01)])
def test_the_papers_state_is_recovered(width, level, scale):
    ideal, rates = twins.paper_state(width), uneven_rates(width, level)
    counts = twins.flipped_counts(ideal, rates, shots=10_000)
    assert fidelity(counts, ideal) < 0.6
    assert fidelity(unfold(counts, scale and scale * rates), ideal) > 0.93


def test_correlated_errors_are_removed():
    ideal = {"0" * 20: 0.5, "1" * 20: 0.5}
    walls = {a * k + b * (20 - k): 0.004 for k in range(1, 20) for a, b in ("01", "10")}
    counts = twins.flipped_counts(ideal | walls, 0.025)
    assert fidelity(unfold(counts, np.full((20, 2), 0.02)), ideal) > 0.99


def test_a_tail_that_is_too_heavy_for_the_noise_is_kept():
    ideal = {key: 0.4 * p for key, p in twins.broad_state(8).items()} | {"0" * 8: 0.6}
    result = unfold(twins.flipped_counts(ideal, 0.02), np.full((8, 2), 0.02))
    assert result["0" * 8] == pytest.approx(0.6, abs=0.04)


@pytest.mark.parametrize("small", ["0" * 15 + "1", "1" * 16])
def test_a_small_true_peak_is_kept(small):
    counts = twins.flipped_counts({"0" * 16: 0.95, small: 0.05}, 0.02, shots=10_000)
    assert unfold(counts, np.full((16, 2), 0.02))[small] == pytest.approx(0.05, abs=0.012)


@pytest.mark.filterwarnings("ignore::qiskit_ntsp.mitigation.MitigationWarning")
@pytest.mark.parametrize("is_calibrated", [False, True])
@pytest.mark.parametrize(("width", "shots"), [(4, 1000), (10, 1000), (11, 8000)])
def test_a_broad_state_stays_broad(width, shots, is_calibrated):
    ideal, rates = twins.broad_state(width), uneven_rates(width, 0.02)
    counts = twins.flipped_counts(ideal, rates, shots)
    result = unfold(counts, rates if is_calibrated else None)
    assert fidelity(result, ideal) > fidelity(counts, ideal) - 0.02


def test_rates_of_zero_change_nothing():
    counts = twins.clustered_counts(10, seed=1)
    with pytest.warns(MitigationWarning, match="are zero"):
        assert unfold(counts, np.zeros((10, 2))) == pytest.approx(twins.normalised(counts))


def test_scattered_counts_come_back_with_a_warning():
    counts = twins.flipped_counts({"0" * 30: 1}, 0.5, shots=200)
    with pytest.warns(MitigationWarning, match="nearly every shot"):
        assert unfold(counts) == pytest.approx(twins.normalised(counts))


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.filterwarnings("ignore::qiskit_ntsp.mitigation.MitigationWarning")
@given(st.data(), st.sampled_from([1, 2, 5, 70, 1500]), st.booleans(), st.booleans())
def test_any_counts_and_rates_give_a_distribution(data, width, is_calibrated, few_outcomes):
    outcomes = st.integers(0, 2**width - 1).map(lambda value: format(value, f"0{width}b"))
    shots = st.integers(1, 5) | st.integers(1, 10**9)
    counts = data.draw(st.dictionaries(outcomes, shots, min_size=1, max_size=12))
    pairs = data.draw(st.lists(st.tuples(st.floats(0, 1), st.floats(0, 1)), min_size=1, max_size=3))
    rates = np.resize(pairs, (width, 2)) if is_calibrated else None
    result = unfold(counts, rates, few_outcomes=few_outcomes)
    assert sum(result.values()) == pytest.approx(1)
    assert min(result.values()) > 0
    assert result.keys() <= counts.keys()


@pytest.mark.parametrize(
    ("rates", "message"),
    [
        ([(0.1, 0.1)], "has 1 pairs, and the outcomes have 2 bits"),
        ([0.1, 0.1], r"one pair .* got the shape \(2,\)"),
        ([(0.1, 0.1), (0.1,)], "one pair"),
        ([(0.1, 0.1), (0.1, 1.2)], r"flip_rates\[1\]"),
        ([(math.nan, 0.1), (0.1, 0.1)], r"flip_rates\[0\]"),
    ],
)
def test_bad_rates_are_named(rates, message):
    with pytest.raises(ValueError, match=message):
        unfold({"00": 5, "01": 1}, rates)


def test_probabilities_are_refused_as_counts():
    with pytest.raises(ValueError, match="whole number of shots"):
        unfold({"00": 0.75, "01": 0.25})
