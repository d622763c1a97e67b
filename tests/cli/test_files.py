import json
import subprocess
import sys
from dataclasses import replace

import pytest

from qiskit_ntsp import (
    Settlement,
    example_batch,
    generate_batch,
    read_batch,
    solve,
    write_batch,
    write_settlement,
)
from qiskit_ntsp.cli.summary import summary
from tests.batches import FOLDER, payments
from tests.io.saved import CLEAN, replaced, save_folder


def test_the_example_goes_through_every_form_and_back(command, tmp_path):
    paths = [tmp_path / name for name in ("a.json", "b.xlsx", "c", "d.json.gz", "e.json")]
    assert command("example", paths[0])[0] == 0
    for source, target in zip(paths, paths[1:], strict=False):  # noqa: RUF007
        assert command("convert", source, target)[::2] == (0, "")
    assert paths[0].read_bytes() == paths[-1].read_bytes()
    assert read_batch(paths[2]) == example_batch()


@pytest.mark.parametrize("name", ["template", "template.xlsx"])
def test_a_template_is_not_copied_over_an_earlier_one(command, tmp_path, name):
    assert command("example", tmp_path / name)[0] == 0
    status, _, err = command("example", tmp_path / name)
    assert status == 2
    assert "exists already" in err


@pytest.mark.parametrize("name", ["out.json", "out.csv", "out.xlsx", "out"])
def test_a_settlement_in_any_form_is_verified(command, tmp_path, name):
    batch = FOLDER / "tight_limit.json"
    assert command("solve", batch, "--solver", "exact", "--output", tmp_path / name)[0] == 0
    assert command("verify", batch, tmp_path / name)[::2] == (0, "")


def test_the_options_that_a_message_names_settle_it(command, tmp_path):
    mixed = {"12000": "12.000", "0.9": "0,9"}
    folder = save_folder(tmp_path / "in", replaced(mixed), encoding="cp1252")
    status, out, err = command("convert", folder, tmp_path / "out.json")
    assert (status, out) == (2, "")
    assert all(words in err for words in ("positions.csv, row 2", "--decimal", "--encoding"))
    options = "--decimal", "comma", "--encoding", "cp1252"
    assert command("convert", folder, tmp_path / "out.json", *options)[::2] == (0, "")
    assert read_batch(tmp_path / "out.json") == CLEAN


@pytest.mark.parametrize(
    "arguments",
    [
        ["solve", "in", "--output", "in/transactions.csv"],
        ["solve", "in", "--output", "in"],
        ["solve", "in", "--report", "in/links.csv"],
        ["solve", "in", "--output", "a.json", "--report", "a.json"],
        ["solve", "in", "--output", "a.xls"],
        ["solve", "in", "--report", "no/a.html"],
        ["convert", "in", "in/"],
        ["convert", "missing", "out"],
        ["verify", "in", "in"],
        ["generate", "2000000", "--output", "large.xlsx"],
    ],
    ids=" ".join,
)
def test_a_bad_path_is_refused_before_anything_is_written(
    command, tmp_path, monkeypatch, arguments
):
    monkeypatch.chdir(save_folder(tmp_path / "in").parent)
    before = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")}
    status, out, err = command(*arguments)
    assert (status, out) == (2, "")
    assert "error: " in err
    assert {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")} == before


def test_identifiers_stay_text_on_the_terminal_and_in_the_report(command, tmp_path):
    names = ["<b>x</b>", "=1+1", "[red]"]
    document = payments(dict.fromkeys([*names, "B"], 0), *[(name, "B", 1) for name in names])
    (tmp_path / "in.json").write_text(json.dumps(document))
    report = tmp_path / "report.html"
    out = command("solve", tmp_path / "in.json", "--solver", "exact", "--report", report)[1]
    assert all(f"{name} lacks 1.00 euros" in out for name in names)
    assert "<td>&lt;b&gt;x&lt;/b&gt;</td>" in report.read_text(encoding="utf-8")


def test_the_summary_shows_what_each_solver_of_sub_batches_gained():
    details = {"sub_batches": {"qtsa": {"calls": 1200, "improvements": 3, "gain": 0.25}}}
    settlement = replace(solve(CLEAN, solver="exact"), details=details)
    lines = summary(CLEAN, settlement, was_auto=False)
    assert "  qtsa  calls 1,200, improvements 3, gain 0.250000" in lines


@pytest.mark.skipif(sys.platform == "win32", reason="needs /dev/stdin")
def test_json_goes_through_pipes_and_loads_no_table_or_plot_library():
    run = [sys.executable, "-X", "importtime", "-m", "qiskit_ntsp", "convert"]
    done = subprocess.run(
        [*run, "/dev/stdin", "/dev/stdout"],
        input=json.dumps(CLEAN.to_dict()),
        capture_output=True,
        encoding="utf-8",
        check=True,
    )
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert json.loads(done.stdout) == CLEAN.to_dict()
    assert "numpy" in imported
    assert not imported & {"matplotlib", "jinja2", "openpyxl", "pandas"}


def test_an_export_is_solved_converted_and_verified(command, tmp_path):
    export = FOLDER.parent / "exports" / "export"
    lists = "--cash", export / "cash.csv", "--positions", export / "holdings.csv"
    trades, answer = export / "trades.csv", tmp_path / "answer.json"
    status, out, err = command("solve", trades, *lists, "--solver", "exact", "--output", answer)
    assert status == 0 and "lacks 50,000" in out and "lacks 100,000" in out
    assert "note: " in err and "'Nominal' as quantity" in err
    assert command("verify", trades, answer, *lists)[0] == 0
    more = "--column", "Priority = ignore", "--date", "2026-03-01"
    assert command("convert", trades, tmp_path / "batch.json", *lists, *more)[0] == 0
    content = read_batch(tmp_path / "batch.json").to_dict()
    assert content["date"] == "2026-03-01" and "priority" not in content["transactions"][1]
    assert command("solve", trades, *lists, "--column", "Priority")[0] == 2


def test_a_generated_batch_goes_out_and_comes_back_as_messages(command, tmp_path):
    assert (
        command("generate", 12, "--seed", 1, "--output", tmp_path / "in", "--as-messages")[0] == 0
    )
    run = "solve", tmp_path / "in", "--solver", "exact", "--messages"
    assert command(*run, tmp_path / "out")[0] == 0
    assert len(list((tmp_path / "out").glob("*.sese.02[45].xml"))) == 24
    assert command(*run, tmp_path / "in")[:2] == (2, "")


@pytest.mark.parametrize(
    "arguments",
    [
        ["solve", "in", "--output", "batch.json"],
        ["solve", "in", "--output", "batch.json.gz"],
        ["solve", "in", "--output", "batch.xlsx"],
        ["solve", "in", "--output", "notes.csv"],
        ["solve", "in", "--output", "notes.json"],
        ["solve", "in", "--next", "answer.json"],
        ["solve", "in", "--report", "r.pdf"],
        ["solve", "in", "--report", "batch.json"],
        ["solve", "in", "--messages", "batch.json"],
        ["convert", "in", "answer.xlsx"],
        ["generate", "5", "--output", "answer.json"],
    ],
    ids=" ".join,
)
def test_no_output_replaces_a_file_of_another_kind(command, tmp_path, monkeypatch, arguments):
    monkeypatch.chdir(save_folder(tmp_path / "in").parent)
    for ending in (".json", ".json.gz", ".xlsx"):
        write_batch(CLEAN, f"batch{ending}")
        write_settlement(
            Settlement(solver="x", value_weight=0, payoff=0, settled=()), f"answer{ending}"
        )
    (tmp_path / "notes.csv").write_text("a,b\n")
    (tmp_path / "notes.json").write_text('{"a": 1}')
    before = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")}
    status, out, err = command(*arguments)
    assert (status, out) == (2, "") and arguments[-1] in err
    assert {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")} == before


@pytest.mark.parametrize(("size", "seed"), [(20, 1), (60, 1), (40, 2), (40, 3)])
def test_verify_says_in_a_line_that_the_batch_is_the_wrong_one(command, tmp_path, size, seed):
    write_settlement(solve(generate_batch(40, seed=1), solver="exact"), tmp_path / "answer.json")
    write_batch(generate_batch(size, seed=seed), tmp_path / "other.json")
    status, out, _ = command("verify", tmp_path / "other.json", tmp_path / "answer.json")
    assert status == 1 and "another batch" in out and len(out.splitlines()) == 2
