"""Runs on a Dask cluster that fails, and the end of their tasks."""

import threading
import time
from contextlib import closing

import dask
import pytest
from distributed import Client, LocalCluster

from qiskit_ntsp import run_experiment
from qiskit_ntsp.solvers.pool import measured

RUNS = {str(number): {"number": number} for number in range(6)}


@pytest.fixture
def client(monkeypatch):
    """Its one worker is in this process, so that a test sees what the tasks do."""
    monkeypatch.setattr("qiskit_ntsp.solvers.cluster._DESERTED_SECONDS", 0.6)
    monkeypatch.setattr("qiskit_ntsp.solvers.pool._TICK_SECONDS", 0.05)
    options = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "1s"}),
        LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **options) as cluster,
        Client(cluster, set_as_default=False, timeout=1) as client,
    ):
        yield client


def is_remote():
    return threading.current_thread() is not threading.main_thread()


def place(run):
    return {"is_remote": is_remote()}


def only_here(run):
    if is_remote():
        raise ModuleNotFoundError("No module named 'qiskit_ntsp'")
    return place(run)


def endless_after_the_first(run):
    while run["number"] and is_remote():
        time.sleep(0.01)
    return place(run)


def results_of(measure, client):
    return closing(measured(measure, RUNS, client.get_executor(pure=False), 1))


def wait_until(condition):
    while not condition():  # pytest's timeout ends it
        time.sleep(0.01)


def test_a_sound_cluster_does_all_runs(client):
    with results_of(place, client) as results:
        assert [result["is_remote"] for _, result in results] == [True] * 6


def test_this_machine_does_a_study_where_there_are_no_workers(client, tmp_path):
    client.retire_workers(list(client.nthreads()), close_workers=True)
    options = {"quick": True, "repeats": 1, "paper_repeats": 0, "workers": 1}
    with pytest.warns(UserWarning, match="no workers.*this machine does 6 runs"):
        assert len(run_experiment("solvers", tmp_path, executor=client, **options)) == 6


def test_this_machine_takes_over_where_every_task_fails(client):
    with (
        pytest.warns(UserWarning, match="No module named"),
        results_of(only_here, client) as results,
    ):
        assert sorted(key for key, _ in results) == list(RUNS)


@pytest.mark.parametrize("lost", ["worker", "scheduler"])
def test_this_machine_takes_over_the_rest_after_a_loss(client, lost):
    cluster = client.cluster
    with results_of(endless_after_the_first, client) as results:
        first = next(results)
        cluster.sync((cluster.workers[0] if lost == "worker" else cluster.scheduler).close)
        with pytest.warns(UserWarning, match="this machine does 5 runs"):
            assert sorted(key for key, _ in (first, *results)) == list(RUNS)


@pytest.mark.timeout(60)
def test_a_task_stops_when_its_run_ends_and_the_worker_lives_on(client):
    worker = client.cluster.workers[0]
    with results_of(endless_after_the_first, client) as results:
        next(results)
        wait_until(lambda: worker.state.executing_count)
    wait_until(lambda: not worker.state.executing_count)
    assert client.submit(sum, [1, 2]).result() == 3
