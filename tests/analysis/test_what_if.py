import copy
import random
from concurrent.futures import ThreadPoolExecutor
from decimal import ROUND_FLOOR, Decimal

import pytest

from qiskit_ntsp import Batch, Scenario, plot_outcomes, verify, what_if
from qiskit_ntsp.settlement.checking import conclude
from qiskit_ntsp.settlement.choice import Choice
from tests import oracles
from tests.batches import mixed, payments
from tests.questions import EVERY_SHAPE, case, market, supplied

CHAIN = payments(
    {"A": 10, "B": 0, "C": 0, "D": 5, "E": 0},
    *[("A", "B", 10), ("B", "C", 10), ("C", "E", 10), ("D", "E", 5), ("A", "E", 99)],
)
QUICK = {"work_limit": 0.01, "seed": 1, "workers": 1}


def one(batch, scenario, **options):
    return what_if(batch, {"it": scenario}, **options)["it"]


def test_a_defaulters_own_trades_are_counted_apart_from_the_contagion():
    outcome = one(Batch(**CHAIN), Scenario(without=["A"]))
    assert (outcome.defaulted, outcome.lost, outcome.gained) == (("T1", "T5"), ("T2", "T3"), ())
    assert outcome.settlement.settled == ("T4",)


def test_an_owner_defaults_with_all_its_accounts():
    document = copy.deepcopy(CHAIN)
    document["cash_accounts"][2]["owner"] = document["cash_accounts"][3]["owner"] = "Bank"
    outcome = one(Batch(**document), Scenario(without="Bank"))
    assert (outcome.defaulted, outcome.lost) == (("T2", "T3", "T4"), ())


@pytest.mark.parametrize("size", [1, "1.5"])
def test_a_top_up_releases_a_chain(size):
    batch, base = case("chain")
    outcome = one(batch, Scenario(top_ups={("sA", "X"): size, ("sA", "Y"): 3}), start=base)
    assert (outcome.gained, outcome.lost) == (("T1", "T2", "T3"), ())
    expected = supplied(batch.to_dict(), ("sA", "X", size), ("sA", "Y", 3))
    assert outcome.batch == Batch.from_dict(expected)


def changed_by_hand(document, scenario):
    document = copy.deepcopy(document)

    def scale(record, field, factor, step):
        scaled = Decimal(record[field]) * factor
        record[field] = str(scaled.quantize(Decimal(step), ROUND_FLOOR))

    for account in document["cash_accounts"][1:]:
        scale(account, "balance", scenario.cash, "0.01")
    for record in (*document["securities"], *document["collateral_links"]):
        if "valuation" in record:
            scale(record, "valuation", scenario.valuation, "0.000001")
    for line in document["credit_lines"]:
        line["limit"] = 0 if line["provider"] in scenario.without else line["limit"]
    for trade in document["transactions"]:
        parties = {trade.get(role) for role in ("payer", "payee", "deliverer", "receiver")}
        if parties & {*scenario.without} and trade.get("status", "pending") == "pending":
            trade["status"] = "held"
        if scenario.partial is not None:
            trade["partial"] = scenario.partial
    places = [(k, None) if isinstance(k, str) else k for k in scenario.top_ups]
    sizes = scenario.top_ups.values()
    return supplied(document, *((*k, size) for k, size in zip(places, sizes, strict=True)))


@pytest.mark.parametrize("first", [0, 30])
def test_a_small_batchs_outcome_is_its_optimum(first):
    for seed in range(first, first + 30):
        document, pick = mixed(seed, most=4), random.Random(seed).choice
        held = document["positions"][0]
        scenario = Scenario(
            without=pick([(), (), ["bank"], ["other"], [held["account"]]]),
            cash=pick([1, 0.5, 2]),
            valuation=pick([1, 0.5]),
            top_ups=pick([{}, {"client": 3}, {(held["account"], held["security"]): 2}]),
            partial=pick([None, True, False]),
        )
        outcome = one(Batch.from_dict(document), scenario)
        expected = changed_by_hand(document, scenario)
        oracles.assert_valid(expected, outcome.settlement)
        assert outcome.settlement.payoff == pytest.approx(oracles.optimum(expected), abs=1e-9)
        assert outcome.settlement.upper_bound == pytest.approx(outcome.settlement.payoff)


@pytest.mark.parametrize("winner", [0, 1])
def test_a_tie_stays_as_the_base_has_it(winner):
    batch = Batch(**payments({"A": 5, "B": 0, "C": 0}, ("A", "B", 5), ("A", "B", 5), ("C", "B", 1)))
    chosen = Choice.nothing(3)
    chosen.settled[winner] = True
    base = conclude(batch, chosen, solver="hand", value_weight=0.5)
    outcome = one(batch, Scenario(top_ups={"C": 1}), start=base)
    assert (outcome.lost, outcome.gained) == ((), ("T3",))


def test_what_a_poor_base_overlooked_is_no_effect():
    transfers = ("A", "B", 5), ("B", "A", 5), ("C", "A", 1)
    batch = Batch(**payments(dict.fromkeys("ABC", 0), *transfers))
    base = conclude(batch, Choice.nothing(3), solver="hand", value_weight=0.5)
    assert one(batch, Scenario(top_ups={"C": 1}), start=base).gained == ("T3",)


@pytest.mark.parametrize("shape", EVERY_SHAPE)
def test_nothing_moves_by_itself_and_more_cash_never_lowers_the_payoff(shape):
    batch, base = market(shape, features=len(shape) % 2 == 0)
    scenarios = {factor: Scenario(cash=factor) for factor in (0.95, 1, 1.5)}
    outcomes = what_if(batch, scenarios, start=base, **QUICK)
    assert (outcomes[1].settlement, outcomes[1].lost, outcomes[1].gained) == (base, (), ())
    payoffs = [outcome.settlement.payoff for outcome in outcomes.values()]
    assert payoffs == sorted(payoffs)
    assert not any(verify(each.batch, each.settlement) for each in outcomes.values())


def test_workers_give_the_same_outcomes():
    class Counting(ThreadPoolExecutor):
        tasks = 0

        def submit(self, *arguments):
            self.tasks += 1
            return super().submit(*arguments)

    batch, base = market("squeeze", False)
    scenarios = {name: Scenario(without=name) for name in ("DCA1", "DCA2")}
    with Counting(2) as pool:
        shared = what_if(batch, scenarios, start=base, executor=pool, **QUICK)
    assert (pool.tasks, shared) == (2, what_if(batch, scenarios, start=base, **QUICK))


def test_the_chart_has_each_outcome_and_the_curve():
    scenarios = {"$half$": Scenario(cash=0.5), "A": Scenario(without="A"), "x": Scenario(cash=11)}
    changes, _, curve = plot_outcomes(what_if(Batch(**CHAIN), scenarios)).axes
    gained, lost, own = ([bar.get_width() for bar in bars] for bars in changes.containers)
    assert (gained, lost, own) == ([0, 0, 0, 99], [0, -35, -20, 0], [0, 0, -10, 0])
    assert curve.lines[0].get_xydata().tolist() == [[0.5, 0], [1, 35], [11, 134]]


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"without": ["sAA"]}, "scenario 'it': .* no account or owner 'sAA'; did you mean 'sA'"),
        ({"top_ups": {"sA": 1}}, "no cash account 'sA'"),
        ({"top_ups": {("sA", "Z"): 1}}, "no security 'Z'"),
        ({"top_ups": {"A": "0.001"}}, "more than 2 decimals"),
        ({"top_ups": {"A": 10**16}}, "past the limit"),
        ({"cash": -1}, "cash: expected 0 or more"),
        ({"cash": 10**12}, "past the limit"),
        ({"valuation": float("nan")}, "valuation: expected a number"),
        ({"partial": "no"}, "partial: expected true or false"),
    ],
)
def test_a_bad_scenario_is_refused(fields, words):
    with pytest.raises(ValueError, match=words):
        one(case("chain")[0], Scenario(**fields))
