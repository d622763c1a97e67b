import multiprocessing
import os
import signal
import socket
from concurrent.futures import ProcessPoolExecutor

import pytest
from distributed import Client, LocalCluster
from hypothesis import given, settings

from qiskit_ntsp import (
    Batch,
    NTSPOptimizer,
    Preset,
    generate_batch,
    read_settlement,
    solve,
    verify,
    write_batch,
)
from tests import oracles
from tests.batches import OPTIMA, documents, stored
from tests.samplers import Watched


def solve_until(batch, is_enough, **options):
    """Ends with Ctrl-C once `is_enough(progress)`, so that no test depends on speed."""

    def progress(state):
        if is_enough(state):
            raise KeyboardInterrupt

    settlement = solve(batch, solver="hybrid", time_limit=100, seed=1, progress=progress, **options)
    assert verify(batch, settlement) == []
    assert settlement.details["interrupted"]
    return settlement


def is_close(state):
    return state.payoff > 0.99 * state.upper_bound


def after_gains(count):
    payoffs = set()
    return lambda state: payoffs.add(state.payoff) or len(payoffs) > count


@pytest.mark.parametrize("name", OPTIMA)
def test_it_proves_each_stored_optimum(name):
    settlement = solve(Batch.from_dict(stored(name)), solver="hybrid")
    oracles.assert_valid(stored(name), settlement)
    assert settlement.payoff == pytest.approx(OPTIMA[name], abs=1e-9)
    assert settlement.gap < 1e-9


@settings(max_examples=30)
@given(documents())
def test_it_agrees_with_brute_force(document):
    settlement = solve(Batch(**document), solver="hybrid")
    oracles.assert_valid(document, settlement)
    assert settlement.payoff == pytest.approx(oracles.optimum(document), abs=1e-9)
    assert "lost_tasks" not in settlement.details


def test_the_gains_add_up_and_progress_never_turns_back():
    settlement = solve_until(generate_batch(8_000, seed=1), is_close)
    rows, tally = settlement.details["progress"], settlement.details["sub_batches"]
    assert sum(entry["gain"] for entry in tally.values()) == pytest.approx(settlement.payoff)
    assert [row["payoff"] for row in rows] == sorted(row["payoff"] for row in rows)
    assert [-row["upper_bound"] for row in rows] == sorted(-row["upper_bound"] for row in rows)


def test_the_shortest_time_limit_gives_a_useful_answer():
    batch = generate_batch(5_000, seed=1)
    settlement = solve(batch, solver="hybrid", time_limit=1e-6)
    assert verify(batch, settlement) == []
    assert settlement.gap < 0.2


def test_highs_improves_sub_batches():
    settlement = solve_until(generate_batch(2_000, seed=1), after_gains(4), local_search=False)
    assert settlement.details["sub_batches"]["HiGHS"]["gain"] > 0


def test_a_batch_of_2000_is_improved_through_a_sampler():
    sampler = Watched()
    optimizer = NTSPOptimizer(sampler, shots=500, iterations=12, polish=False, seed=1)
    options = {"sub_solver": optimizer, "sub_batch_size": 24}
    tally = solve_until(generate_batch(2_000, seed=1), after_gains(4), **options).details[
        "sub_batches"
    ]
    assert tally.keys() == {"construction", "qtsa"}
    assert tally["qtsa"]["calls"] >= tally["qtsa"]["improvements"] >= 2
    assert tally["qtsa"]["gain"] > 0
    assert max(circuit.num_qubits for ((circuit, _),) in sampler.pubs) <= 24


def test_sub_batches_are_cut_to_the_device_s_chain():
    sampler = Watched()
    options = {"sampler": sampler, "backend": "fake_lima", "shots": 50, "iterations": 2}
    options["preset"] = Preset(encoding="trades")
    solve_until(generate_batch(200, seed=1), lambda _: sampler.calls > 20, **options)
    assert max(circuit.num_clbits for ((circuit, _),) in sampler.pubs) == 4  # of 5 qubits, in a T


def test_a_function_gets_batches_whose_transactions_keep_their_shares():
    batch, seen = generate_batch(300, seed=1), []

    def everything(part, shares):
        seen.append((part, shares))
        return part.transaction_ids

    settlement = solve_until(batch, lambda _: len(seen) > 3, sub_solver=everything)
    assert settlement.details["sub_batches"]["everything"]["calls"] >= 3
    part, shares = seen[0]
    assert isinstance(part, Batch)
    assert shares.sum() == pytest.approx(oracles.payoff(batch.to_dict(), set(part.transaction_ids)))


def test_a_sub_solver_that_keeps_failing_ends_the_run_with_the_best_answer():
    batch = generate_batch(300, seed=1)
    with (
        pytest.warns(UserWarning, match="lost"),
        pytest.raises(RuntimeError, match="identifiers") as caught,
    ):
        solve(batch, solver="hybrid", sub_solver=lambda part, shares: [True], time_limit=100)
    assert verify(batch, caught.value.result) == []
    assert caught.value.result.payoff > 0


def test_dask_workers_do_the_work_and_one_may_die(command, tmp_path):
    batch = generate_batch(8_000, seed=1)
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        victims = list(client.run(os.getpid).values())[:1]

        def is_enough(state):
            if victims and cluster.scheduler.n_tasks > 6:
                os.kill(victims.pop(), signal.SIGTERM)
            return not victims and is_close(state)

        solve_until(batch, is_enough, scheduler=cluster.scheduler_address)
        before = cluster.scheduler.n_tasks
        small, output = tmp_path / "batch.json", tmp_path / "out.json"
        write_batch(generate_batch(300, seed=1), small)
        status, *_ = command(
            "solve", small, "--scheduler", cluster.scheduler_address, "--output", output
        )
        assert (status, read_settlement(output).solver) == (0, "hybrid")
        assert cluster.scheduler.n_tasks > before


def test_a_broken_process_pool_costs_only_its_tasks():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        pool.submit(os._exit, 1)
        batch = generate_batch(8_000, seed=1, shape="squeeze")
        with pytest.warns(UserWarning, match="goes on") as caught:
            solve_until(batch, lambda state: len(caught) and state.payoff > 0, executor=pool)


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr("qiskit_ntsp._executors._CONNECT_SECONDS", 0.2)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(ConnectionError, match=address):
            solve(generate_batch(60, seed=1), scheduler=address)


@pytest.mark.parametrize("option", [{"workers": 0}, {"sub_batch_size": -1}, {"work_limit": 0}])
def test_a_bad_option_is_named(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        solve(generate_batch(60, seed=1), **option)
