import json
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
from qiskit.primitives import StatevectorSampler
from qiskit_algorithms.optimizers import SPSA

from qiskit_ntsp import Batch, NTSPOptimizer, Preset, SamplingError, generate_batch, read_settlement
from tests.batches import FOLDER, OPTIMA, stored
from tests.samplers import Watched, raising

BATCH = generate_batch(8, seed=1)
FORMATS = Path(__file__).parents[1] / "data" / "formats"


@pytest.fixture(autouse=True)
def _no_pauses(monkeypatch):
    monkeypatch.setattr("qiskit_ntsp.devices.jobs._RETRY_PAUSES", (0, 0, 0))


def run(sampler, batch=BATCH, **options):
    options = {"shots": 20, "iterations": 8, "seed": 1, **options}
    return NTSPOptimizer(sampler, **options).solve(batch).settlement.to_dict()


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"preset": Preset(encoding="trades")},
        {"preset": "paper"},
        {"search": SPSA(learning_rate=1.0, perturbation=0.3)},
    ],
)
@pytest.mark.parametrize("inner", [None, StatevectorSampler(seed=1)])
def test_a_resumed_run_ends_as_an_uninterrupted_one(tmp_path, options, inner):
    path = tmp_path / "run.jsonl"
    run(Watched(inner, fault=raising(KeyboardInterrupt, 7)), checkpoint=path, **options)
    sampler = Watched(inner)
    assert run(sampler, checkpoint=path, **options) == run(Watched(inner), **options)
    assert sampler.calls == 2


def test_a_killed_command_resumes(command, tmp_path):
    path, outputs = tmp_path / "run.jsonl", [tmp_path / "whole.json", tmp_path / "resumed.json"]
    arguments = ["solve", FOLDER / "paper_size_20a.json", "--seed", "1", "--iterations", "300"]
    killed = [sys.executable, "-m", "qiskit_ntsp", *arguments, "--checkpoint", path]
    with subprocess.Popen(killed) as process:
        while process.poll() is None and not (path.exists() and path.stat().st_size > 30_000):
            time.sleep(0.005)
        process.kill()
    kept = path.read_bytes().splitlines()[:-1]
    assert 1 < len(kept) < 300
    command(*arguments, "--output", outputs[0])
    command(*arguments, "--output", outputs[1], "--checkpoint", path)
    assert read_settlement(outputs[0]) == read_settlement(outputs[1])
    assert path.read_bytes().splitlines()[: len(kept)] == kept


def test_a_half_written_line_costs_one_job(tmp_path):
    path, sampler = tmp_path / "run.jsonl", Watched()
    whole = run(Watched(), checkpoint=path)
    path.write_bytes(path.read_bytes()[:-40])
    assert run(sampler, checkpoint=path) == whole
    assert sampler.calls == 1


def test_a_run_without_a_seed_resumes_with_the_file_s(tmp_path):
    first = run(None, checkpoint=tmp_path / "run.jsonl", seed=None)
    assert run(None, checkpoint=tmp_path / "run.jsonl", seed=None) == first


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"batch": generate_batch(8, seed=2)}, "another batch"),
        ({"shots": 21}, "shots was 20"),
        ({"value_weight": 0.9}, "value_weight"),
        ({"seed": 2}, "seed"),
    ],
)
def test_another_run_s_checkpoint_is_refused_and_kept(tmp_path, change, words):
    path = tmp_path / "run.jsonl"
    run(None, checkpoint=path)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=words):
        run(None, checkpoint=path, **change)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    "content", [b"\x80\x04pickle", b'{"format": "ntsp-checkpoint", "version": 9}']
)
def test_a_file_that_is_no_checkpoint_is_refused_and_kept(tmp_path, content):
    (tmp_path / "other").write_bytes(content)
    with pytest.raises(ValueError, match="not a checkpoint"):
        run(None, checkpoint=tmp_path / "other")
    assert (tmp_path / "other").read_bytes() == content


def test_a_checkpoint_of_version_1_opens_whole(tmp_path):
    path, sampler = shutil.copy(FORMATS / "checkpoint-v1.jsonl", tmp_path), Watched()
    options = {"checkpoint": path, "iterations": 3, "mitigation": "ihammer", "polish": False}
    settlement = run(sampler, Batch.from_dict(stored("links.json")), **options)
    assert sampler.calls == 0
    assert settlement["payoff"] == pytest.approx(0.190773810)
    assert len(settlement["history"]) == 3


def test_a_run_of_version_1_goes_on_with_a_qubit_for_each_trade(tmp_path):
    path, sampler = Path(shutil.copy(FORMATS / "checkpoint-v1.jsonl", tmp_path)), Watched()
    run(sampler, Batch.from_dict(stored("links.json")), checkpoint=path, mitigation="ihammer")
    assert [pubs[0].circuit.num_qubits for pubs in sampler.pubs] == [6] * 5
    assert b'"version":1' in path.read_bytes()


def test_a_checkpoint_of_version_2_is_read_through_its_own_encoding(tmp_path, monkeypatch):
    """Whatever chains a later search would draw."""
    monkeypatch.setattr("qiskit_ntsp.encoding.changes.Encoding.chains", lambda *_: iter(()))
    path, sampler = shutil.copy(FORMATS / "checkpoint-v2.jsonl", tmp_path), Watched()
    options = {"checkpoint": path, "iterations": 3, "polish": False}
    settlement = run(sampler, Batch.from_dict(stored("paper_size_20a.json")), **options)
    assert sampler.calls == 0
    assert settlement["payoff"] == pytest.approx(OPTIMA["paper_size_20a.json"])


def test_a_reading_that_names_no_trade_of_the_batch_is_damage(tmp_path):
    path = tmp_path / "run.jsonl"
    run(None, checkpoint=path)
    header, first, *_ = path.read_text().splitlines()
    record = json.loads(first)
    record["base"] = record["counts"]
    path.write_text(f"{header}\n{json.dumps(record)}\n")
    with pytest.raises(ValueError, match="line 2: it is damaged"):
        run(None, checkpoint=path)


def test_a_failed_job_is_tried_again():
    sampler = Watched(fault=raising(ConnectionError("reset"), 2, 3, 4, 6))
    assert run(sampler) == run(Watched())
    assert sampler.calls == 12


def test_a_job_that_keeps_failing_ends_the_run_with_nothing_lost(tmp_path):
    sampler = Watched(fault=raising(RuntimeError("device offline"), *range(4, 99)))
    with pytest.raises(SamplingError, match=r"4 times.*device offline") as caught:
        run(sampler, checkpoint=tmp_path / "run.jsonl")
    assert (sampler.calls, len(caught.value.result.history)) == (7, 3)
    assert run(Watched(), checkpoint=tmp_path / "run.jsonl") == run(Watched())
