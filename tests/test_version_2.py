"""Every solver and translator on the rules of version 2, against brute force."""

import json

import highspy
import numpy as np
import pytest

from qiskit_ntsp import (
    Batch,
    NTSPOptimizer,
    generate_batch,
    solve,
    to_docplex,
    to_quadratic_program,
    verify,
)
from tests import oracles
from tests.batches import OPTIMA_2, mixed, stored
from tests.decomposition.test_presolve import bounds_of

SOLVERS = {
    "exact": {},
    "hybrid": {"time_limit": 20, "workers": 2},
    "qtsa": {"shots": 200, "iterations": 8},
}


def assert_optimal(document, solver, optimum):
    batch = Batch.from_dict(document)
    settlement = solve(batch, solver=solver, seed=1, **SOLVERS[solver])
    oracles.assert_valid(document, settlement)
    assert verify(batch, settlement) == []
    assert settlement.payoff == pytest.approx(optimum, abs=1e-9)
    assert settlement.upper_bound >= optimum - 1e-9


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("name", OPTIMA_2)
def test_each_rule_has_its_optimum(name, solver):
    assert_optimal(stored(name), solver, OPTIMA_2[name])


@pytest.mark.parametrize("solver", SOLVERS)
def test_mixed_rules_have_their_optimum(solver):
    for document in map(mixed, range(50)):
        assert_optimal(document, solver, oracles.optimum(document))


def test_the_hybrid_solvers_own_bound_is_never_below_the_optimum():
    for document in map(mixed, range(50, 150)):
        assert min(bounds_of(Batch.from_dict(document))) >= oracles.optimum(document) - 1e-12


def test_verify_accepts_exactly_what_the_oracle_does():
    accepted = 0
    for seed in range(150):
        document, rng = mixed(seed), np.random.default_rng(seed)
        batch, trades = Batch.from_dict(document), document["transactions"]
        for _ in range(12):
            kinds = rng.choice(["whole", "part", "none"], len(trades), p=[0.25, 0.2, 0.55])
            whole = [t["id"] for t, kind in zip(trades, kinds, strict=True) if kind == "whole"]
            parts = {
                trade["id"]: str(rng.choice(["0.5", "1", "2"]))
                for trade, kind in zip(trades, kinds, strict=True)
                if kind == "part" and "quantity" in trade
            }
            lots = {k["id"]: int(rng.choice([0, 0, 0, 1])) for k in document["collateral_links"]}
            payoff = oracles.payoff(document, whole, parts=parts)
            claim = {"settled": whole, "partial": parts, "pledged_lots": lots, "payoff": payoff}
            is_valid = oracles.Night(document, whole, parts).is_valid(lots)
            assert (verify(batch, claim) == []) == is_valid, (seed, claim)
            accepted += is_valid and bool(parts)
    assert accepted > 10


def test_an_lp_file_has_the_optimum(tmp_path):
    for document in map(stored, OPTIMA_2):
        highs = highspy.Highs()
        highs.silent()
        highs.readModel(to_docplex(Batch.from_dict(document)).export_as_lp(str(tmp_path)))
        highs.run()
        assert highs.getObjectiveValue() == pytest.approx(oracles.optimum(document))


def test_a_result_is_feasible_in_its_program():
    for seed in range(20):
        problem = to_quadratic_program(Batch.from_dict(mixed(seed)))
        result = NTSPOptimizer(seed=1, **SOLVERS["qtsa"]).solve(problem)
        assert problem.is_feasible(result.x)
        assert problem.objective.evaluate(result.x) == pytest.approx(result.fval)


def test_the_step_that_settles_parts_is_named_and_needs_polish():
    batch = Batch.from_dict(stored("part_feeds_a_chain.json"))
    settlement = solve(batch, solver="qtsa", seed=1)
    assert settlement.details["parts"] == {"engine": "HiGHS", "payoff_before": 0.0}
    assert settlement.details["payoff_before_polish"] == 0
    assert NTSPOptimizer(seed=1, polish=False).solve(batch).settlement.partial == {}


def test_failures_have_the_rest_of_a_part_and_what_is_not_eligible():
    settlement = solve(Batch.from_dict(stored("part_rounds_half_up.json")), solver="exact")
    assert list(settlement.partial) == [settlement.failed[0].transaction]
    assert (settlement.settled, settlement.failed[0].code) == ((), "LACK")
    document = stored("status_and_date.json")
    settlement = solve(Batch.from_dict(document), solver="exact")
    codes = {failure.transaction: failure.code for failure in settlement.failed}
    assert sorted(codes.values()) == ["FUTU", "LINK", "PREA"]
    gone = {
        t["id"] for t in document["transactions"] if t.get("status") in ("cancelled", "settled")
    }
    assert not gone & {*codes, *settlement.settled}


def test_a_part_of_a_huge_quantity_is_valid_to_the_unit():
    document = stored("part_rounds_half_up.json")
    document["transactions"][0] |= {"quantity": 4_000_000_007, "amount": "3999999999.99"}
    document["positions"][0]["quantity"] = 3_000_000_001
    for account in document["cash_accounts"]:
        account["balance"] = "2000000000.01"
    document["securities"][0] = {"id": document["securities"][0]["id"]}
    settlement = solve(Batch.from_dict(document), solver="exact")
    oracles.assert_valid(document, settlement)
    assert settlement.payoff == pytest.approx(0.5, abs=1e-7)


@pytest.mark.parametrize("shape", ["night", "block_trades"])
def test_parts_take_the_hybrid_solver_past_the_bound_of_whole_trades(shape):
    document = generate_batch(1_000, seed=1, shape=shape).to_dict()
    whole = solve(Batch.from_dict(document), solver="hybrid", work_limit=0.5, seed=1)
    for trade in document["transactions"]:
        trade["partial"] = True
    batch = Batch.from_dict(document | {"version": 2})
    settlements = [solve(batch, work_limit=0.6, seed=1, workers=count) for count in (1, 2)]
    assert settlements[0].payoff > whole.upper_bound
    assert settlements[0].partial == settlements[1].partial
    assert oracles.Night(document, settlements[0].settled, settlements[0].partial).is_allowed()


def test_a_checkpoint_and_a_start_keep_parts(tmp_path):
    batch, path = generate_batch(1_000, seed=1, features=True), tmp_path / "run.jsonl"
    first = solve(batch, work_limit=0.8, seed=1, checkpoint=path)
    assert first.partial
    for earlier in ({"checkpoint": path}, {"start": first}):
        assert solve(batch, work_limit=1e-3, seed=2, **earlier).payoff >= first.payoff


def test_a_saved_bound_that_an_answer_refutes_is_dropped(tmp_path):
    batch, path = generate_batch(80, seed=1, shape="clearing_house"), tmp_path / "run.jsonl"
    solve(batch, solver="hybrid", work_limit=1e-3, seed=1, checkpoint=path)
    header, record = path.read_text().splitlines()
    path.write_text(f"{header}\n{json.dumps(json.loads(record) | {'upper_bound': 0.01})}\n")
    resumed = solve(batch, solver="hybrid", work_limit=1e-3, seed=1, checkpoint=path)
    assert resumed.upper_bound >= solve(batch, solver="exact").payoff


def test_a_users_solver_of_whole_trades_is_followed_by_parts():
    batch = generate_batch(300, seed=1, features=True)
    settlement = solve(batch, solver="hybrid", sub_solver=lambda *_: [], time_limit=3, seed=1)
    assert settlement.partial
    assert settlement.details["sub_batches"]["parts"]["gain"] > 0
