from pathlib import Path

import pytest

from qiskit_ntsp import BatchError, example_batch, read_batch, solve, write_batch, write_settlement
from tests.io.saved import CLEAN, save_folder


def contents(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


def test_a_folder_is_rewritten_and_keeps_other_files(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    write_batch(example_batch(), tmp_path)
    write_batch(CLEAN, tmp_path)
    assert read_batch(tmp_path) == CLEAN
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_tables_that_the_program_did_not_write_are_not_replaced(tmp_path):
    before = contents(save_folder(tmp_path))
    with pytest.raises(FileExistsError, match="Name a new folder"):
        write_batch(example_batch(), tmp_path)
    assert contents(tmp_path) == before


def test_a_settlement_does_not_replace_the_about_table_of_a_batch(tmp_path):
    write_batch(CLEAN, tmp_path)
    with pytest.raises(FileExistsError, match=r"about\.csv"):
        write_settlement(solve(CLEAN, solver="exact"), tmp_path)
    assert read_batch(tmp_path) == CLEAN


def test_a_folder_is_never_read_half_written_and_a_fault_restores_it(tmp_path, monkeypatch):
    write_batch(CLEAN, tmp_path)
    before, move = contents(tmp_path), Path.replace

    def failing(source, target):
        if source.parent.name == "fresh" and source.name == "about.csv":
            with pytest.raises(BatchError, match="cut short"):
                read_batch(tmp_path)
            raise OSError("disk gone")
        return move(source, target)

    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises(OSError, match="disk gone"):
        write_batch(example_batch(), tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("name", "words"),
    [("a.csv", "folder"), ("a.xls", "names no form"), ("no/a", "no folder"), ("file", "is a file")],
)
def test_a_path_that_names_no_form_is_refused(tmp_path, name, words):
    (tmp_path / "file").write_text("mine")
    with pytest.raises((ValueError, OSError), match=words):
        write_batch(CLEAN, tmp_path / name)
    assert contents(tmp_path) == {"file": b"mine"}
