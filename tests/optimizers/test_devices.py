import copy

import pytest
import qiskit_ibm_runtime as runtime
from qiskit.primitives import StatevectorSampler
from qiskit.transpiler import generate_preset_pass_manager
from qiskit_aer.primitives import SamplerV2 as AerSampler

from qiskit_ntsp import (
    DeviceModelSampler,
    IHammerSampler,
    NTSPOptimizer,
    UnfoldingSampler,
    generate_batch,
    solve,
    verify,
)
from qiskit_ntsp.circuits.placement import runs_as_it_is
from tests.devices import device
from tests.samplers import Watched

BATCH = generate_batch(4, seed=3)


@pytest.mark.parametrize(
    "make",
    [lambda: runtime.SamplerV2(device("fake_manila")), AerSampler, StatevectorSampler],
    ids=["runtime", "aer", "statevector"],
)
def test_the_paper_preset_runs_on_real_samplers(make):
    sampler = make()
    options = copy.deepcopy(getattr(sampler, "options", None))
    result = NTSPOptimizer(sampler, preset="paper", shots=500, iterations=6, seed=1).solve(BATCH)
    assert len(result.history) == 6
    assert result.fval == pytest.approx(solve(BATCH, solver="exact").payoff)
    assert getattr(sampler, "options", None) == options


@pytest.mark.parametrize("wrapper", [IHammerSampler, UnfoldingSampler])
def test_a_wrapped_runtime_sampler_serves_the_optimizer(wrapper):
    sampler = wrapper(runtime.SamplerV2(device("fake_manila")))
    result = NTSPOptimizer(sampler, shots=300, iterations=3, polish=False, seed=1).solve(BATCH)
    assert result.fval == pytest.approx(solve(BATCH, solver="exact").payoff)


def test_one_decoupled_circuit_is_bound_many_times_after_the_plan_is_printed(capsys):
    backend, printed = device("fake_brisbane"), []
    inner = DeviceModelSampler(backend, seed=1)
    sampler = Watched(inner, fault=lambda _: printed.append(capsys.readouterr().err))
    options = {"preset": "paper", "mitigation": "none", "shots": 100, "iterations": 3}
    NTSPOptimizer(sampler, backend=backend, **options).solve(generate_batch(12, seed=1))
    first, *others = (circuit for ((circuit, _),) in sampler.pubs)
    assert "3 jobs of 100 shots, 300 shots in all" in printed[0]
    assert all(circuit is first for circuit in others)
    assert runs_as_it_is(first, backend.target)
    assert "delay" in first.count_ops()


def test_a_batch_wider_than_the_device_runs_on_its_longest_chain():
    sampler, batch = (
        Watched(DeviceModelSampler(device("fake_lima"), seed=1)),
        generate_batch(30, seed=1),
    )
    result = NTSPOptimizer(sampler, backend="fake_lima", iterations=20, polish=False, seed=1).solve(
        batch
    )
    assert {circuit.num_clbits for ((circuit, _),) in sampler.pubs} == {4}  # of 5 qubits, in a T
    assert result.fval > 0.99 * solve(batch, solver="exact").payoff


def test_a_pass_manager_replaces_the_choice_of_qubits():
    sampler, backend = Watched(), device("fake_manila")
    passes = generate_preset_pass_manager(1, backend, initial_layout=[4, 3, 2, 1])
    NTSPOptimizer(sampler, pass_manager=passes, iterations=1).solve(BATCH)
    assert sampler.pubs[0][0][0].layout.final_index_layout() == [4, 3, 2, 1]


def test_a_qubit_for_each_trade_is_refused_before_any_job_where_there_are_too_few():
    sampler = Watched()
    with pytest.raises(ValueError, match=r"6 qubits.*hybrid.*exact"):
        NTSPOptimizer(sampler, backend="fake_manila", preset="paper").solve(
            generate_batch(6, seed=1)
        )
    with pytest.raises(ValueError, match=r"6 qubits, and max_qubits is 5"):
        NTSPOptimizer(sampler, max_qubits=5, search="bayesian").solve(generate_batch(6, seed=1))
    assert sampler.calls == 0


@pytest.mark.parametrize(
    ("wrap", "options", "pubs"),
    [
        (lambda sampler: sampler, {}, 1),
        (lambda sampler: sampler, {"mitigation": "ihammer"}, 2),
        (lambda sampler: sampler, {"preset": "paper"}, 2),
        (lambda sampler: sampler, {"preset": "paper", "mitigation": "none"}, 1),
        (IHammerSampler, {"preset": "paper"}, 2),
        (IHammerSampler, {"mitigation": "unfolding"}, 2),
    ],
)
def test_a_sampler_is_mitigated_only_where_asked_and_never_twice(wrap, options, pubs):
    sampler = Watched()
    NTSPOptimizer(wrap(sampler), iterations=1, shots=100, **options).solve(BATCH)
    assert len(sampler.pubs[0]) == pubs


def test_the_search_learns_from_mitigated_shots_and_the_answer_may_be_a_raw_one():
    class Closed:
        def run(self, trial, rng):
            self.sample = trial.sample([0] * trial.num_parameters)

    search, batch = Closed(), generate_batch(5, seed=3)
    options = {"backend": "fake_manila", "mitigation": "unfolding", "polish": False, "seed": 1}
    result = NTSPOptimizer(search=search, **options).solve(batch)
    sample = search.sample
    assert sample.probabilities[0] > 0.99 > sample.counts[0] / 2_000
    assert result.fval == pytest.approx(sample.scores.objective[sample.scores.valid].max())
    assert result.fval > sample.scores.objective[sample.probabilities > 0.001].max()


def test_the_tuned_search_reaches_the_optimum_on_a_simulated_eagle():
    batch = generate_batch(40, seed=11)
    settlement = solve(batch, backend=device("fake_brisbane"), polish=False, seed=1)
    assert verify(batch, settlement) == []
    assert settlement.gap < 0.005
