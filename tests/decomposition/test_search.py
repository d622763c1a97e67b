import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qiskit_ntsp import Batch, generate_batch, solve
from qiskit_ntsp._clock import Clock
from qiskit_ntsp.decomposition.annealing import adapt, anneal, construct, descend
from qiskit_ntsp.decomposition.books import Books
from qiskit_ntsp.decomposition.budget import Allowance, Budget
from qiskit_ntsp.decomposition.incumbent import Incumbent
from qiskit_ntsp.decomposition.neighbourhoods import (
    disagreements,
    marginal,
    surroundings,
    whole_securities,
)
from qiskit_ntsp.decomposition.portfolio import Portfolio
from qiskit_ntsp.decomposition.sub_batch import movable, sub_batch
from qiskit_ntsp.settlement.choice import Choice
from qiskit_ntsp.settlement.payoff import payoff_shares
from qiskit_ntsp.settlement.rules import valid_pledges
from tests import oracles
from tests.batches import documents, payments


def start(batch):
    shares = payoff_shares(batch, 0.5)
    books = Books(batch, shares)
    return books, Incumbent(batch, shares)


def night(document, settled):
    chosen = zip(document["transactions"], settled, strict=True)
    return oracles.Night(document, {trade["id"] for trade, bit in chosen if bit})


def choices(size):
    return st.lists(st.booleans(), min_size=size, max_size=size).map(np.array)


@given(documents(most=8), st.data())
def test_the_kernels_end_valid_from_any_start(document, data):
    books, _ = start(Batch(**document))
    wished, rng = data.draw(choices(len(books.batch))), np.random.default_rng(1)
    assert night(document, construct(books, wished, Clock(), rng)).can_settle()
    allowance, mended = Allowance(Clock(), 0.001), data.draw(choices(books.accounts))
    assert night(document, anneal(books, wished, mended, allowance, rng).settled).can_settle()
    valid = adapt(books, wished, rng)
    assert night(document, valid).can_settle()
    better = descend(books, valid, allowance, rng)
    assert night(document, better).can_settle()
    assert books.shares @ better >= books.shares @ valid - 1e-12


@given(documents(), st.data())
def test_a_change_is_taken_exactly_where_it_is_valid_and_better(document, data):
    _, incumbent = start(Batch(**document))
    rows, links = np.arange(len(incumbent.batch)), incumbent.batch.collateral_links.id
    for _ in range(12):
        choice, before = data.draw(choices(len(rows))), incumbent.payoff
        is_better = incumbent.shares[choice].sum() > before + 1e-13
        is_taken = incumbent.change(rows, Choice.whole(choice)) > 0
        assert is_taken == (is_better and night(document, choice).can_settle())
        lots = {links[link]: count for link, count in incumbent.answer[1].items()}
        assert night(document, incumbent.settled).is_valid(lots)


def test_two_changes_that_are_valid_only_apart_are_not_both_taken():
    _, incumbent = start(Batch(**payments({"A": 5, "B": 0}, ("A", "B", 3), ("A", "B", 3))))
    assert incumbent.change(np.array([0]), Choice.whole(np.array([True]))) == 0.5
    assert incumbent.change(np.array([1]), Choice.whole(np.array([True]))) == 0


@given(documents(), st.data())
def test_what_is_valid_in_a_sub_batch_is_valid_in_the_whole(document, data):
    books, incumbent = start(Batch(**document))
    size = len(books.batch)
    built = construct(books, data.draw(choices(size)), Clock(), np.random.default_rng(1))
    incumbent.replace(Choice.whole(built))
    rows = movable(incumbent, np.flatnonzero(data.draw(choices(size))))
    part, whole = sub_batch(incumbent, rows), incumbent.settled.copy()
    assert part.transaction_ids == tuple(f"T{row}" for row in rows)
    for bits in np.ndindex(*[2] * len(rows)):
        whole[rows] = bits
        is_valid = valid_pledges(part, Choice.whole(whole[rows])) is not None
        if is_valid or not document["collateral_links"]:
            assert is_valid == night(document, whole).can_settle()


@pytest.mark.parametrize("shape", ["night", "intermediaries", "linked", "issuance"])
def test_annealing_comes_close_to_the_optimum(shape):
    batch = generate_batch(400, seed=1, shape=shape)
    books, incumbent = start(batch)
    mended, rng = np.zeros(books.accounts, dtype=bool), np.random.default_rng(1)
    for _ in range(3):
        annealed = anneal(books, incumbent.settled, mended, Allowance(Clock(), 0.1), rng)
        incumbent.replace(Choice.whole(annealed.settled))
        mended = annealed.dear
    assert incumbent.payoff == pytest.approx(solve(batch, solver="exact").payoff, rel=0.02)


def test_neighbourhoods_keep_to_their_size_and_miss_no_difference():
    books, _ = start(generate_batch(1_000, seed=1))
    rng = np.random.default_rng(1)
    one, other = (construct(books, rng.random(1_000) < 0.8, Clock(), rng) for _ in range(2))
    sets = disagreements(books, 1.0 * one, 1.0 * other, 7)
    assert max(map(len, sets)) == 7
    assert sorted(np.concatenate(sets)) == np.flatnonzero(one != other).tolist()
    assert disagreements(books, 1.0 * one, 1.0 * one, 7) == []
    assert len(set(surroundings(books, one, 30, rng))) == 30
    assert len(set(whole_securities(books, one, 30, rng))) <= 30
    margins = np.where(one, 1.0, -1.0) * (np.arange(1_000) >= 500)
    assert np.mean(marginal(books, one, margins, 30, rng) < 500) > 0.9


def test_a_kind_of_search_gets_time_by_its_gain_and_none_is_starved():
    portfolio, turns = Portfolio(), []
    for _ in range(110):
        turns.append(portfolio.choose(["useless", "useful"]))
        portfolio.record(turns[-1], gain=turns[-1] == "useful", cost=1)
    assert 5 <= turns.count("useless") <= 15


def test_a_landing_may_outlast_its_allowance_but_not_the_run():
    run = Clock(1_000)
    given = Budget(run).allow(10)
    renewed = given.anew()
    given.clock.limit = renewed.clock.limit = 1e-9
    assert (renewed.clock.expired, renewed.clock.is_cut_short) == (True, False)
    run.interrupt()
    assert renewed.clock.is_cut_short


def test_a_broker_that_is_a_little_short_does_not_lose_all_its_trades():
    batch = generate_batch(2_000, seed=11, shape="block_trades")
    books, incumbent = start(batch)
    everything, rng = np.ones(len(batch), dtype=bool), np.random.default_rng(0)
    built = construct(books, everything, Clock(), rng)
    mended = np.zeros(books.accounts, dtype=bool)
    found = anneal(books, built, mended, Allowance(Clock(), 0.2), rng)
    assert incumbent.replace(Choice.whole(found.settled)) > 0.97 * books.shares @ found.guide
