import csv
import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread
from qiskit.quantum_info import Statevector

from qiskit_ntsp import Ansatz, run_experiment
from qiskit_ntsp.experiments.fidelity import ideal_distribution
from qiskit_ntsp.experiments.study import interval

SAMPLE = Path(__file__).parents[1] / "data" / "formats" / "experiment-v1.jsonl"
QUICK = {"quick": True, "repeats": 1, "workers": 1}


@pytest.mark.parametrize(
    ("name", "lines", "figure"),
    [("fidelity", 16, "fidelity"), ("solvers", 10, "rho"), ("convergence", 10, "rho")],
)
def test_a_study_writes_its_table_and_its_plot(command, tmp_path, name, lines, figure):
    status, out, err = command(
        "experiment", name, "--quick", "--repeats", 2, "--workers", 1, "--output", tmp_path
    )
    table = list(csv.DictReader((tmp_path / f"{name}.csv").read_text().splitlines()))
    assert (status, err, len(table)) == (0, "", lines)
    assert "paper" in out
    for line in table:
        assert (
            0
            <= float(line[f"{figure}_low"])
            <= float(line[figure])
            <= float(line[f"{figure}_high"])
            <= 1
        )
    assert imread(tmp_path / f"{name}.png").std() > 0.05


def test_only_the_missing_runs_are_run_wherever_they_run(tmp_path):
    options, path, done = {**QUICK, "paper_repeats": 0}, tmp_path / "solvers.jsonl", []
    table = run_experiment("solvers", tmp_path, **options)
    for elsewhere in ({"workers": 2}, {"executor": ThreadPoolExecutor(1)}):
        kept = path.read_bytes().splitlines(keepends=True)[:-2]
        path.write_bytes(b"".join(kept) + b'{"key": "half a li')
        progress = {"progress": lambda *state: done.append(state)}
        assert run_experiment("solvers", tmp_path, **options | elsewhere | progress) == table
        assert path.read_bytes().splitlines(keepends=True)[:-2] == kept
    assert done == [(5, 6), (6, 6)] * 2


def test_results_of_version_1_open_whole(tmp_path, monkeypatch):
    # Runs are keyed by the release too, since another may search otherwise.
    monkeypatch.setattr("qiskit_ntsp.experiments.runner.__version__", "0.1.0")
    path = Path(shutil.copy(SAMPLE, tmp_path / "fidelity.jsonl"))
    stored = [
        json.loads(line)["result"]["fidelity"] for line in SAMPLE.read_text().splitlines()[1:]
    ]
    table = run_experiment("fidelity", tmp_path, **QUICK)
    assert [line["fidelity"] for line in table] == pytest.approx(stored, abs=1e-5)
    assert path.read_bytes() == SAMPLE.read_bytes()


def test_another_file_in_the_results_place_is_refused_and_kept(command, tmp_path):
    (tmp_path / "fidelity.jsonl").write_text("my notes")
    status, _, err = command("experiment", "fidelity", "--quick", "--output", tmp_path)
    assert (status, (tmp_path / "fidelity.jsonl").read_text()) == (2, "my notes")
    assert "fidelity.jsonl" in err


def test_the_ideal_distribution_is_the_state_vector_s():
    angles = np.pi / 3 * np.array([1, 0, 1, 1, 0, 0, 1])
    exact = Statevector(Ansatz().circuit(7).assign_parameters(angles)).probabilities_dict()
    assert ideal_distribution(7, np.flatnonzero(angles)) == pytest.approx(exact)


def test_the_interval_is_near_the_normal_one():
    values = np.random.default_rng(1).normal(size=400)
    half = 1.96 * values.std() / 20
    assert interval(values) - values.mean() == pytest.approx([0, -half, half], abs=0.01)
