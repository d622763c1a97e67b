"""`tox -e saasbo` runs the tests that need BoTorch."""

import sys
from importlib.util import find_spec

import pytest
from qiskit_optimization import QuadraticProgram

from qiskit_ntsp import ActivationPenaltyOptimizer, NTSPOptimizer, generate_batch
from tests.samplers import Watched, Zeros

needs_botorch = pytest.mark.skipif(not find_spec("botorch"), reason="needs the extra saasbo")


def test_without_the_extra_the_error_says_what_to_install(monkeypatch, command):
    monkeypatch.setitem(sys.modules, "botorch", None)
    with pytest.raises(ModuleNotFoundError, match=r'pip install "\.\[saasbo\]"'):
        NTSPOptimizer(search="saasbo")
    status, _, errors = command("solve", "--example", "--search", "saasbo")
    assert (status, "[saasbo]" in errors) == (2, True)


@needs_botorch
def test_it_finds_the_few_angles_that_matter_and_resumes(tmp_path):
    problem = QuadraticProgram()
    problem.binary_var_list(10)
    problem.maximize(linear={2: 1, 7: 1})

    def run(sampler, **options):
        budget = {"shots": 500, "iterations": 16, "seed": 1}
        optimizer = ActivationPenaltyOptimizer(
            sampler, search="saasbo", ansatz="product", **budget, **options
        )
        return [row.mean_cost for row in optimizer.solve(problem).history]

    costs, sampler = run(Watched(), checkpoint=tmp_path / "run"), Watched()
    assert len(costs) == 16
    assert max(costs[10:]) > 0.98
    assert sum(costs[10:]) / 6 > 0.8  # random angles give 0.5
    lines = (tmp_path / "run").read_bytes().splitlines(keepends=True)
    (tmp_path / "run").write_bytes(b"".join(lines[:-2]))
    assert run(sampler, checkpoint=tmp_path / "run") == costs
    assert sampler.calls == 2


@needs_botorch
def test_a_flat_cost_does_not_stop_it():
    optimizer = NTSPOptimizer(Zeros(), search="saasbo", ansatz="qaoa", iterations=12, polish=False)
    result = optimizer.solve(generate_batch(6, seed=1))
    assert (result.fval, len(result.history)) == (0, 12)
