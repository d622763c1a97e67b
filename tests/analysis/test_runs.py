import json
from collections import Counter
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import pytest

from qiskit_ntsp import (
    Batch,
    carry_forward,
    generate_batch,
    read_batch,
    read_settlement,
    solve,
    write_batch,
)
from qiskit_ntsp.analysis.runs import run_night
from qiskit_ntsp.settlement.checking import conclude
from qiskit_ntsp.settlement.choice import Choice
from tests import oracles
from tests.batches import mixed, stored


def exactly(batch, earlier=None):
    return solve(batch, solver="exact")


def totals(document):
    """The cash of each currency, and the quantity of each security."""
    total = Counter()
    for account in document["cash_accounts"]:
        total[account.get("currency", "EUR")] += Decimal(account["balance"])
    for position in document["positions"]:
        total[position["security"]] += Decimal(position["quantity"])
    return total


def pledged(document, settlement):
    lots = {security["id"]: Decimal(security["lot_size"]) for security in document["securities"]}
    total = Counter()
    for link in document["collateral_links"]:
        count = settlement.pledged_lots.get(link["id"], 0)
        total[link["security"]] += count * lots[link["security"]]
    return total


def test_a_night_conserves_everything_and_settles_nothing_twice_or_early(tmp_path):
    for seed in range(60):
        batch = Batch.from_dict(mixed(seed))
        opening, runs = batch.to_dict(), list(run_night(batch, tmp_path / str(seed), exactly))
        trades, left = {t["id"]: t for t in opening["transactions"]}, totals(opening)
        sequences = sorted({trade.get("sequence", 4) for trade in trades.values()})
        has_parts = any(trade.get("partial") for trade in trades.values())
        assert [run.sequence for run in runs] == sequences + [None] * has_parts
        for run in runs:
            document, settlement = run.batch.to_dict(), run.settlement
            assert totals(document) == left
            oracles.assert_valid(document, settlement)
            assert run.sequence is None or not settlement.partial
            assert all(
                trades[n].get("sequence", 4) <= (run.sequence or 4) for n in settlement.settled
            )
            left.subtract(pledged(document, settlement))
        closing = carry_forward(runs[-1].batch, runs[-1].settlement)
        assert totals(closing.to_dict()) == left
        assert Batch.from_dict(closing.to_dict()) == closing
        names = [name for run in runs for name in run.settlement.settled]
        assert len(names) == len(set(names))


def test_credit_is_received_paid_and_taken_off_the_limits():
    document = stored("client_collateral.json")
    batch = Batch.from_dict(document)
    settlement = exactly(batch)
    after, night = carry_forward(batch, settlement).to_dict(), oracles.Night(document, ["T1"])
    cash = night.cash
    for link in document["collateral_links"]:
        line = night.lines[link["credit_line"]]
        price = Fraction((night.securities[link["security"]] | link)["valuation"])
        credit = settlement.pledged_lots[link["id"]] * night.lot_size(link) * price
        cash[line["cash_account"]] += credit
        cash[line["provider"]] -= credit
        limit = next(each["limit"] for each in after["credit_lines"] if each["id"] == line["id"])
        assert Fraction(limit) == Fraction(line["limit"]) - credit
    assert {a["id"]: Fraction(a["balance"]) for a in after["cash_accounts"]} == cash
    assert after["transactions"][0]["status"] == "settled"


def test_a_part_leaves_its_rest():
    batch = Batch.from_dict(document := stored("part_rounds_half_up.json"))
    (before,), (rest,) = (
        document["transactions"],
        carry_forward(batch, exactly(batch)).to_dict()["transactions"],
    )
    assert Decimal(rest["amount"]) == Decimal(before["amount"]) - Decimal("25.03")
    assert rest["quantity"] == 0.75 * int(before["quantity"])
    assert "status" not in rest


def test_an_invalid_settlement_is_not_carried():
    batch = Batch.from_dict(stored("overdraft.json"))
    with pytest.raises(ValueError, match="not valid for this batch"):
        carry_forward(batch, replace(exactly(batch), settled=batch.transaction_ids))


def test_a_stopped_night_goes_on_from_its_last_finished_run(tmp_path):
    batch, calls = generate_batch(60, seed=2, features=True), []

    def stopped_in_run_2(batch, earlier):
        calls.append(earlier)
        settlement = exactly(batch)
        return replace(settlement, details={"interrupted": True}) if len(calls) == 2 else settlement

    assert [run.is_finished for run in run_night(batch, tmp_path, stopped_in_run_2)] == [
        True,
        False,
    ]
    runs = list(run_night(batch, tmp_path, stopped_in_run_2))
    assert [run.was_kept for run in runs] == [True] + [False] * (len(runs) - 1)
    assert calls[2].details == {"interrupted": True}
    with pytest.raises(ValueError, match="another night"):
        list(run_night(generate_batch(60, seed=3), tmp_path, exactly))


def test_a_resumed_run_keeps_the_better_answer_and_its_value_weight(tmp_path):
    batch = generate_batch(12, seed=1)
    best = replace(exactly(batch), details={"interrupted": True})
    list(run_night(batch, tmp_path, lambda *_: best))
    nothing = conclude(batch, Choice.nothing(12), solver="none", value_weight=0.5)
    (run,) = run_night(batch, tmp_path, lambda *_: nothing)
    assert (run.is_finished, run.settlement.settled) == (True, best.settled)
    assert read_batch(tmp_path / "next.json") == carry_forward(batch, best)
    with pytest.raises(ValueError, match=r"value weight 0\.5"):
        list(run_night(batch, tmp_path, exactly, value_weight=1))


def test_a_stop_during_the_baseline_stops_the_night(command, tmp_path, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("qiskit_ntsp.milp.exact.run_cplex", interrupted)
    write_batch(generate_batch(8, seed=1), tmp_path / "batch.json")
    status, _, errors = command("night", tmp_path / "batch.json", "--output", tmp_path / "runs")
    assert (status, "stopped in run 1" in errors) == (1, True)


def test_the_commands(command, tmp_path):
    path, folder = tmp_path / "batch.json", tmp_path / "night"
    path.write_text(json.dumps(stored("part_feeds_a_chain.json")))
    status, output, _ = command("night", path, "--output", folder, "--solver", "exact")
    assert status == 0
    assert output.splitlines()[3].split() == ["Night", "2", "1", "1", "630.00", "euros", "86.3%"]
    assert read_settlement(folder / "run-2" / "settlement.json").settled == ("T2",)
    assert "2 had finished before" in command("night", path, "--output", folder)[1]
    assert command("night", path, "--output", path)[0] == 2

    write_batch(batch := generate_batch(12, seed=1), path)
    following, answer = tmp_path / "next.xlsx", tmp_path / "answer.json"
    assert (
        command("solve", path, "--solver", "exact", "--next", following, "--output", answer)[0] == 0
    )
    assert read_batch(following) == carry_forward(batch, read_settlement(answer))
    assert "would overwrite the batch" in command("solve", path, "--next", path)[2]
