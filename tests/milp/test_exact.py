from unittest import mock

import pytest
from hypothesis import given
from hypothesis import strategies as st

from qiskit_ntsp import Batch, generate_batch, solve, verify
from qiskit_ntsp._clock import Clock
from qiskit_ntsp.milp.exact import solve_exactly
from qiskit_ntsp.settlement.checking import in_rows
from qiskit_ntsp.settlement.payoff import payoff_shares
from tests import oracles
from tests.batches import OPTIMA, documents, payments, stored


@pytest.fixture(params=["HiGHS", "CPLEX"], scope="module")
def engine(request):
    if request.param == "CPLEX":
        pytest.importorskip("cplex")
        yield request.param
    else:
        with mock.patch("qiskit_ntsp.milp.cplex.find_spec", return_value=None):
            yield request.param


@pytest.mark.parametrize("name", OPTIMA)
def test_it_reaches_each_stored_optimum(name, engine):
    settlement = solve(Batch.from_dict(stored(name)), solver="exact")
    oracles.assert_valid(stored(name), settlement)
    assert settlement.payoff == pytest.approx(OPTIMA[name], abs=1e-9)
    assert settlement.gap == 0
    assert name == "empty.json" or settlement.details["engine"] == engine


@given(documents(), st.sampled_from([0, 0.5, 1]))
def test_it_agrees_with_brute_force(engine, document, value_weight):
    settlement = solve(Batch(**document), solver="exact", value_weight=value_weight)
    oracles.assert_valid(document, settlement)
    assert settlement.payoff == pytest.approx(oracles.optimum(document, value_weight), abs=1e-9)


def test_an_answer_one_cent_short_is_solved_again_and_not_trimmed(engine):
    amounts = ["1000000000.01", "1000000000.00", "999999999.99", "999999000.00"]
    document = payments({"A": "1999999999.99", "B": 0}, *(("A", "B", a) for a in amounts))
    settlement = solve(Batch(**document), solver="exact", value_weight=1)
    assert settlement.settled == ("T2", "T3")


@pytest.mark.parametrize("seed", range(2))
def test_a_poor_start_never_lowers_the_bound(seed):
    batch, bounds = generate_batch(150, seed=seed), []
    optimum = solve(batch, solver="exact")
    start = in_rows(batch, solve(batch, solver="q-inspired", iterations=1, seed=1))[0]
    answer = solve_exactly(batch, payoff_shares(batch, 0.5), Clock(), bounds.append, start)
    assert answer.payoff == pytest.approx(optimum.payoff)
    assert min(state.upper_bound for state in bounds) > optimum.payoff - 1e-8


def test_a_time_limit_leaves_a_valid_answer_and_a_bound(engine):
    batch = generate_batch(5_000, seed=1)
    settlement = solve(batch, solver="exact", time_limit=0.2)
    assert verify(batch, settlement) == []
    assert settlement.payoff <= settlement.upper_bound <= 1


def test_a_proof_that_highs_s_presolve_gets_wrong_is_not_believed(monkeypatch):
    """HiGHS 1.16 calls a payoff of 0.539 optimal here."""
    monkeypatch.setattr("qiskit_ntsp.milp.cplex.find_spec", lambda name: None)
    settlement = solve(generate_batch(150, seed=20_001, shape="repo"), solver="exact")
    assert (settlement.payoff, settlement.gap) == (pytest.approx(0.873449140), 0)
