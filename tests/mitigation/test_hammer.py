import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import hellinger_fidelity as fidelity

from qiskit_ntsp.mitigation import hammer, ihammer, unfold
from tests.mitigation import twins

WIDTHS = [1, 2, 3, 8, 63, 64, 65, 130]
any_counts = st.integers(1, 7).flatmap(
    lambda width: st.dictionaries(
        st.text("01", min_size=width, max_size=width), st.integers(1, 30), min_size=1, max_size=20
    )
)


def test_one_pass_worked_by_hand():
    # CHS[1] = 0.6 + 0.3, and 111 is too far from both others.
    weights = {"000": 0.6 * (0.6 + 0.3 / 0.9), "001": 0.3**2, "111": 0.1**2}
    assert hammer({"000": 6, "001": 3, "111": 1}) == pytest.approx(twins.normalised(weights))


@pytest.mark.parametrize("width", WIDTHS)
def test_hammer_equals_its_twin(width):
    counts = twins.clustered_counts(width, seed=width)
    assert hammer(counts) == pytest.approx(twins.slow_hammer(counts), rel=1e-9)


@pytest.mark.parametrize("literal", [False, True])
@pytest.mark.parametrize("error_rate", [0.05, 0.6])
@pytest.mark.parametrize("width", [5, 20, 70])
def test_ihammer_equals_its_twin(width, error_rate, literal):
    counts = twins.clustered_counts(width, seed=width)
    expected = twins.slow_ihammer(counts, error_rate, literal)
    result = ihammer(counts, error_rate, literal=literal)
    assert {key: result.get(key, 0) for key in counts} == pytest.approx(expected)


@given(any_counts)
def test_hammer_equals_its_twin_on_any_counts(counts):
    assert hammer(counts) == pytest.approx(twins.slow_hammer(counts))


@given(any_counts, st.floats(0, 1), st.booleans())
def test_ihammer_ends_with_a_distribution_under_its_ceiling(counts, error_rate, literal):
    result, raw = ihammer(counts, error_rate, literal=literal), twins.normalised(counts)
    assert sum(result.values()) == pytest.approx(1)
    assert result.keys() <= counts.keys()
    assert literal or all(p * (1 - error_rate) <= raw[x] * (1 + 1e-9) for x, p in result.items())


@pytest.mark.parametrize("literal", [False, True])
@pytest.mark.parametrize(
    ("counts", "error_rate"),
    [({"0101": 9}, 0.5), ({"000": 4, "001": 4, "111": 4}, 0.9), ({"000": 9, "001": 1}, 0)],
)
def test_ihammer_leaves_alone_what_it_cannot_or_need_not_move(counts, error_rate, literal):
    assert ihammer(counts, error_rate, literal=literal) == pytest.approx(twins.normalised(counts))


def test_a_symmetry_survives_many_passes():
    half = twins.flipped_counts({"0" * 12: 1}, 0.03, shots=500)
    mirrored = {key.translate(str.maketrans("01", "10")): count for key, count in half.items()}
    result = ihammer(half | mirrored, 1, literal=True)
    assert result["0" * 12] == pytest.approx(0.5)


def test_only_the_literal_rule_overshoots():
    ideal = twins.paper_state(40)
    counts, error_rate = twins.flipped_counts(ideal, 0.03, shots=10_000), 1 - 0.97**40
    one_pass = fidelity(hammer(counts), ideal)
    assert fidelity(counts, ideal) + 0.1 < one_pass < fidelity(ihammer(counts, error_rate), ideal)
    assert fidelity(ihammer(counts, error_rate, literal=True), ideal) < one_pass - 0.1


@pytest.mark.parametrize("method", [hammer, lambda counts: ihammer(counts, 0.3), unfold])
class TestCounts:
    def test_order_spaces_and_zeros_do_not_matter(self, method):
        counts = twins.clustered_counts(9, seed=1)
        spaced = {f"{key[:4]} {key[4:]}": count for key, count in reversed(counts.items())}
        result = method({"0101 01010": 0} | spaced)
        assert {key.replace(" ", ""): p for key, p in result.items()} == method(counts)
        assert result.keys() <= spaced.keys()

    @pytest.mark.parametrize(
        ("counts", "message"),
        [
            ({}, "at least one shot"),
            ({"01": 0}, "at least one shot"),
            ({"0x3": 2}, "strings of 0 and 1, got '0x3'"),
            ({3: 2}, "strings of 0 and 1, got 3"),
            ({"": 2}, "strings of 0 and 1, got ''"),
            ({"01": 2, "011": 1}, "'011' and '01' differ in their number of bits"),
            ({"01": 2, "0 1": 1}, "same outcome"),
            ({"00": 1, "01": -2}, r"counts\['01'\] must be"),
            ({"01": float("nan")}, r"counts\['01'\] must be"),
            ({"01": "2"}, r"counts\['01'\] must be"),
        ],
    )
    def test_bad_counts_are_named(self, method, counts, message):
        with pytest.raises(ValueError, match=message):
            method(counts)

    def test_counts_must_be_a_mapping(self, method):
        with pytest.raises(TypeError, match="got list"):
            method(["01"])


@pytest.mark.parametrize("error_rate", [-0.1, 1.5, float("nan"), None])
def test_a_bad_error_rate_is_named(error_rate):
    with pytest.raises(ValueError, match="error_rate"):
        ihammer({"0": 1}, error_rate)
