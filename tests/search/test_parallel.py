"""Searches that sample from several processes or threads."""

import multiprocessing
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from qiskit_algorithms.optimizers import P_BFGS

from qiskit_ntsp import NTSPOptimizer, generate_batch
from tests.samplers import Watched


def jobs_sent(search):
    sent, before = multiprocessing.Value("q", 0), set(multiprocessing.active_children())

    def count(_):
        with sent.get_lock():
            sent.value += 1
        time.sleep(0.005)  # lets another thread in

    optimizer = NTSPOptimizer(Watched(fault=count), search=search, shots=20, iterations=10, seed=1)
    optimizer.solve(generate_batch(6, seed=1))
    for child in set(multiprocessing.active_children()) - before:
        child.join(10)
    return sent.value


def test_an_optimizer_that_would_fork_keeps_to_the_budget():
    assert jobs_sent(P_BFGS(max_processes=1)) == 10


def test_threads_keep_to_the_budget():
    class Threads:
        def run(self, trial, rng):
            with ThreadPoolExecutor(4) as pool:
                list(pool.map(trial.sample, rng.random((40, trial.num_parameters))))

    assert jobs_sent(Threads()) == 10


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="cannot fork")
def test_a_forked_process_is_refused(capfd):
    class Forks:
        def run(self, trial, rng):
            angles = rng.random(trial.num_parameters)
            multiprocessing.get_context("fork").Process(target=trial.sample, args=[angles]).start()

    assert jobs_sent(Forks()) == 0
    assert "must not sample from another process" in capfd.readouterr().err
