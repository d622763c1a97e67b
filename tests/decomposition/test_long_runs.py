import json
import shutil
import subprocess
import sys
import time
from concurrent.futures import Executor, Future
from dataclasses import replace

import dask
import pytest
from distributed import Client, LocalCluster

from qiskit_ntsp import (
    Batch,
    generate_batch,
    read_settlement,
    solve,
    verify,
    write_batch,
    write_settlement,
)
from tests.batches import FOLDER, OPTIMA, stored

BATCH = generate_batch(1_500, seed=1, shape="clearing_house")
AT_ONCE = {"solver": "hybrid", "time_limit": 1e-6}


@pytest.fixture(scope="module")
def good():
    return solve(BATCH, work_limit=1, seed=1, workers=1)


@pytest.mark.parametrize("workers", [2, 5])
def test_a_budget_of_work_gives_one_settlement_on_any_number_of_workers(good, workers):
    again = solve(BATCH, work_limit=1, seed=1, workers=workers)
    assert replace(again, details={}) == replace(good, details={})
    assert again.details["sub_batches"] == good.details["sub_batches"]
    assert verify(BATCH, again) == []


class Silent(Executor):
    """Takes tasks, as a cluster without workers does."""

    def submit(self, *_):
        return Future()


class Failing(Executor):
    """As a cluster whose workers lack the package."""

    def submit(self, *_):
        future = Future()
        future.set_exception(ModuleNotFoundError("No module named 'qiskit_ntsp'"))
        return future


@pytest.mark.parametrize("cluster", [Silent, Failing])
def test_this_machine_takes_over_and_nothing_changes(good, monkeypatch, cluster):
    monkeypatch.setattr("qiskit_ntsp.solvers.hybrid.PATIENCE", 0.2)
    with pytest.warns(UserWarning, match="goes on"):
        found = solve(BATCH, work_limit=1, seed=1, executor=cluster())
    assert found.settled == good.settled


def test_a_start_is_never_lost(good, command, tmp_path):
    assert solve(BATCH, **AT_ONCE).payoff < good.payoff
    batch, path = tmp_path / "batch.json", tmp_path / "settlement.xlsx"
    write_batch(BATCH, batch)
    write_settlement(good, path)
    status, _, err = command("solve", batch, "--start", path, "--time-limit=1e-6", "--output", path)
    assert (status, err) == (0, "")
    assert read_settlement(path).payoff >= good.payoff


def test_what_still_fits_of_a_start_is_kept(good):
    document = {**BATCH.to_dict(), "links": []}
    house = document["cash_accounts"][-1]["id"]
    bought = [t for t in document["transactions"] if t.get("payer") == house]
    gone = [t for t in bought if t["id"] in good.settled][:2]
    document["transactions"] = [t for t in document["transactions"] if t not in gone]
    with pytest.warns(UserWarning, match="start") as caught:
        found = solve(Batch.from_dict(document), start=good, work_limit=1e-3, seed=1)
    assert "2 transactions of the start are not in this batch" in str(caught[0].message)
    assert "not valid for this batch" in str(caught[1].message)
    assert found.details["sub_batches"]["start"]["gain"] > 0.95 * good.payoff


def test_auto_takes_a_start_at_any_size():
    batch = generate_batch(20, seed=1)
    best = solve(batch, solver="exact")
    assert solve(batch, start=best, time_limit=1e-6).payoff == best.payoff


def test_auto_keeps_annealing_beside_a_sampler():
    found = solve(BATCH, shots=50, iterations=2, work_limit=4, seed=1)
    assert {"annealing", "qtsa"} <= found.details["sub_batches"].keys()


def test_annealing_goes_on_when_the_device_s_time_is_spent():
    device = {"backend": "fake_lima", "shots": 50, "iterations": 2, "max_device_seconds": 5}
    with pytest.warns(UserWarning, match="device"):
        found = solve(generate_batch(300, seed=1, shape="squeeze"), work_limit=6, seed=1, **device)
    tally = found.details["sub_batches"]
    assert tally["qtsa"]["calls"] <= 3 < tally["annealing"]["calls"]


def saved(path):
    lines = path.read_text().splitlines() if path.exists() else []
    return json.loads(lines[1]) if len(lines) > 1 else {"payoff": 0}


def test_a_killed_run_goes_on_from_its_last_answer(command, tmp_path):
    batch, path, output = tmp_path / "batch.json", tmp_path / "run.jsonl", tmp_path / "out.json"
    write_batch(BATCH, batch)
    built = solve(BATCH, seed=1, **AT_ONCE).payoff
    arguments = ["solve", batch, "--seed=1", "--checkpoint", path]
    with subprocess.Popen(
        [sys.executable, "-m", "qiskit_ntsp", *arguments, "--time-limit=200"]
    ) as run:
        while run.poll() is None and saved(path)["payoff"] <= built + 1e-9:
            time.sleep(0.05)
        run.kill()
    last = saved(path)
    assert command(*arguments, "--time-limit=1e-6", "--output", output)[0] == 0
    resumed = read_settlement(output)
    assert resumed.payoff >= last["payoff"] - 1e-12 > built
    assert resumed.upper_bound <= last["upper_bound"] + 1e-12


def test_a_checkpoint_of_version_1_opens_whole(tmp_path):
    path = shutil.copy(FOLDER.with_name("formats") / "hybrid-checkpoint-v1.jsonl", tmp_path)
    found = solve(Batch.from_dict(stored("paper_size_40a.json")), checkpoint=path, **AT_ONCE)
    assert (found.payoff, found.gap) == (pytest.approx(OPTIMA["paper_size_40a.json"]), 0)
    assert found.details["sub_batches"]["checkpoint"]["gain"] == pytest.approx(found.payoff)


@pytest.mark.parametrize(
    ("size", "options", "words"),
    [
        (31, AT_ONCE, "another batch"),
        (30, {"value_weight": 0.1, **AT_ONCE}, "value_weight was 0.5"),
        (30, {"solver": "qtsa"}, "ntsp-hybrid-checkpoint"),
    ],
)
def test_another_run_s_checkpoint_is_refused_and_kept(tmp_path, size, options, words):
    path = tmp_path / "run.jsonl"
    solve(generate_batch(30, seed=1), checkpoint=path, **AT_ONCE)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=words):
        solve(generate_batch(size, seed=1), checkpoint=path, **options)
    assert path.read_bytes() == before


@pytest.mark.parametrize("fault", ["no workers", "lost scheduler"])
def test_this_machine_takes_over_from_a_real_cluster(good, monkeypatch, fault):
    monkeypatch.setattr("qiskit_ntsp.solvers.hybrid.PATIENCE", 1)
    options = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "1s"}),
        LocalCluster(n_workers=0, processes=False, **options) as cluster,
        Client(cluster, set_as_default=False, timeout=1) as client,
    ):

        def progress(state):
            if fault == "lost scheduler" and cluster.scheduler.tasks:
                cluster.sync(cluster.scheduler.close)

        with pytest.warns(UserWarning, match="goes on"):
            found = solve(BATCH, work_limit=1, seed=1, executor=client, progress=progress)
    assert found.settled == good.settled
