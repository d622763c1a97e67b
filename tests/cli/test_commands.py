import json
import os
import signal
import subprocess
import sys
import time

import pytest

from qiskit_ntsp import generate_batch, read_batch, read_settlement, verify, write_batch
from tests.batches import FOLDER, payments

PROGRAM = [sys.executable, "-m", "qiskit_ntsp"]


def test_generate_solve_and_verify(command, tmp_path):
    batch, settlement = tmp_path / "batch.json.gz", tmp_path / "settlement.json"
    assert command("generate", 20, "--seed", 1, "--output", batch)[0] == 0
    assert read_batch(batch) == generate_batch(20, seed=1)
    status, out, err = command("solve", batch, "--seed", 1, "--output", settlement)
    assert (status, err) == (0, "")
    assert all(word in out for word in ("qtsa, chosen by auto", "Optimum", "Failed:", "Pledges"))
    assert command("verify", batch, settlement)[0] == 0
    document = json.loads(settlement.read_text())
    document["settled"].append(document["failed"][0]["transaction"])
    settlement.write_text(json.dumps(document))
    status, out, _ = command("verify", batch, settlement)
    assert status == 1
    assert "invalid" in out


def test_the_example_is_settled_at_its_proven_optimum(command):
    status, out, _ = command("solve", "--example", "--seed", 1)
    assert status == 0
    assert "of 40 transactions" in out
    assert "Gap       0.000%" in out


def test_a_bad_batch_gets_all_its_errors_and_status_2(command, tmp_path):
    path = tmp_path / "bad.json"
    path.write_text(json.dumps(payments({"A": 1}, ("A", "X", 1), ("A", "A", -1))))
    status, out, err = command("solve", path)
    assert (status, out, len(err.splitlines())) == (2, "", 2)
    assert "transactions[0]" in err
    assert "transactions[1]" in err


@pytest.mark.parametrize(
    "arguments",
    [
        ["--shots", "0"],
        ["--value-weight", "nan"],
        ["--solver", "best"],
        ["--backend", "fake_none"],
        ["--output", "no/such/folder/out.json"],
        ["--output", FOLDER / "links.json"],
    ],
)
def test_bad_arguments_get_status_2(command, arguments):
    status, out, err = command("solve", FOLDER / "links.json", *arguments)
    assert (status, out) == (2, "")
    assert "error" in err


def test_an_identifier_cannot_steer_the_terminal(command, tmp_path):
    path = tmp_path / "batch.json"
    path.write_text(json.dumps(payments({"[red]\x1b[2J": 0, "B": 0}, ("[red]\x1b[2J", "B", 1))))
    assert r"[red]\x1b[2J lacks" in command("solve", path, "--solver", "exact")[1]


def test_help_imports_nothing_heavy():
    run = [sys.executable, "-X", "importtime", "-m", "qiskit_ntsp", "solve", "--help"]
    done = subprocess.run(run, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "--solver" in done.stdout
    assert "argparse" in imported
    assert not imported & {"qiskit", "numpy", "numba", "scipy"}


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
@pytest.mark.parametrize(
    ("size", "options", "stop"),
    [
        (30, ["--iterations", "1000000"], signal.SIGINT),
        (20_000, ["--solver", "exact"], signal.SIGINT),
        (20_000, ["--time-limit", "200"], signal.SIGTERM),
    ],
)
def test_a_terminal_shows_progress_and_a_signal_keeps_the_best(tmp_path, size, options, stop):
    batch, output = generate_batch(size, seed=1), tmp_path / "out.json"
    write_batch(batch, tmp_path / "batch.json")
    screen, terminal = os.openpty()
    with subprocess.Popen(
        [*PROGRAM, "solve", tmp_path / "batch.json", "--output", output, *options],
        stdout=subprocess.PIPE,
        stderr=terminal,
        text=True,
        env={**os.environ, "TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(terminal)
        shown, deadline = b"", time.monotonic() + 200
        while b"payoff" not in shown and time.monotonic() < deadline:
            shown += os.read(screen, 4096)
        process.send_signal(stop)
        out = process.communicate(timeout=200)[0]
    os.close(screen)
    assert process.returncode == 0
    assert "interrupted" in out
    assert verify(batch, read_settlement(output)) == []
