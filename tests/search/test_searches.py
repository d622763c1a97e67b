import math

import numpy as np
import pytest
from qiskit_algorithms.optimizers import COBYLA, SPSA
from qiskit_optimization import QuadraticProgram

from qiskit_ntsp import (
    ActivationPenaltyOptimizer,
    BayesianSearch,
    NTSPOptimizer,
    OptimizerSearch,
    Preset,
    gaussian_map,
    generate_batch,
    sigma_for,
)
from qiskit_ntsp.cost.scores import Scores
from qiskit_ntsp.search.trial import Sample
from tests.samplers import Watched, Zeros

SEARCHES = {
    "tuned": "tuned",
    "ucb": BayesianSearch(initial_points=3),
    "ei": BayesianSearch(acquisition="ei", xi=0.01, initial_points=3, cvar=0.5),
    "spsa": SPSA(maxiter=100, learning_rate=2.0, perturbation=0.3),
    "cobyla": COBYLA(),
    "cobyla-cvar": OptimizerSearch(COBYLA(), cvar=0.5),
}


def count_ones(size):
    problem = QuadraticProgram()
    problem.binary_var_list(size)
    problem.maximize(linear=[1] * size)
    return problem


@pytest.mark.parametrize("name", SEARCHES)
def test_each_search_raises_the_mean_cost_within_its_budget(name):
    sampler, budget = Watched(), 12 if isinstance(SEARCHES[name], BayesianSearch) else 40
    options = {"ansatz": "product", "shots": 300, "iterations": budget, "seed": 1}
    result = ActivationPenaltyOptimizer(sampler, search=SEARCHES[name], **options).solve(
        count_ones(3)
    )
    assert len(result.history) == sampler.calls <= budget
    assert max(row.mean_cost for row in result.history) > 0.7


@pytest.mark.parametrize("search", [*SEARCHES.values(), SPSA()], ids=[*SEARCHES, "calibrating"])
def test_a_constant_cost_crashes_no_search(search):
    budget = 6 if isinstance(search, BayesianSearch) else 60
    optimizer = NTSPOptimizer(
        Zeros(), search=search, shots=5, iterations=budget, polish=False, seed=1
    )
    result = optimizer.solve(generate_batch(3, seed=1))
    assert {row.mean_cost for row in result.history} == {0}


def test_the_bayesian_search_survives_proposing_a_point_twice(capsys):
    sampler, search = Watched(), BayesianSearch(kappa=0, initial_points=3)
    problem = count_ones(1)
    problem.minimize(linear=[-1])
    options = {"shots": 100_000, "iterations": 14, "seed": 1, "preset": Preset(sigma=10)}
    ActivationPenaltyOptimizer(sampler, search=search, **options).solve(problem)
    angles = [float(pubs[0][1][0]) for pubs in sampler.pubs]
    assert len(set(angles)) < len(angles) == 14
    assert capsys.readouterr().out == ""


def test_cvar_is_the_mean_of_the_best_shots():
    scores = Scores(np.array([1.0, 3.0, 2.0]), np.zeros(3), np.ones(3, dtype=bool))
    sample = Sample(None, None, None, np.array([0.5, 0.1, 0.4]), scores)
    assert [sample.cvar(level) for level in (1, 0.2, 0.05)] == pytest.approx([1.6, 2.5, 3])


@pytest.mark.parametrize(
    ("name", "search", "iterations", "shots", "states"),
    [
        ("paper", BayesianSearch(acquisition="ucb", kappa=2.576), 300, 10_000, 128),
        ("paper-convergence", BayesianSearch(acquisition="ei", xi=0.75), 100, 2_000, 16),
    ],
)
def test_the_paper_s_presets_have_its_settings(name, search, iterations, shots, states):
    preset = Preset.named(name)
    assert (preset.search, preset.iterations, preset.shots) == (search, iterations, shots)
    assert (preset.states, preset.polish, preset.mitigation) == (states, False, "ihammer")


def test_a_search_of_one_s_own_gets_the_paper_s_mapping_and_a_fixed_assignment():
    class OnePoint:
        def run(self, trial, rng):
            self.sample = trial.sample_point([1.2] * 19 + [math.pi])

    sampler, search = Watched(), OnePoint()
    NTSPOptimizer(sampler, preset="paper", search=search).solve(generate_batch(20, seed=1))
    assert sampler.pubs[0][0].parameter_values.as_array()[0] == gaussian_map(1.2, sigma_for(20))
    assert search.sample.setting.assignment.tolist() == list(range(20))
