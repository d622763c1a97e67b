import gzip

import pytest

from qiskit_ntsp import BatchError, generate_batch, read_batch, write_batch
from qiskit_ntsp.io.atomic import replacing


@pytest.mark.parametrize("name", ["batch.json", "batch.json.gz"])
def test_a_batch_survives_its_file(tmp_path, name):
    batch = generate_batch(300, seed=1)
    write_batch(batch, tmp_path / name)
    assert read_batch(tmp_path / name) == batch


def test_a_number_is_never_read_through_a_float(tmp_path):
    path = tmp_path / "batch.json"
    path.write_text('{"cash_accounts": [{"id": "A", "balance": 900719925474099.27}]}')
    assert read_batch(path).to_dict()["cash_accounts"][0]["balance"] == "900719925474099.27"


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b'{"transactions": [\n{"id": ', "line 2"),
        (b'{"links": [], "links": []}', "twice"),
        (b"[" * 100_000, "nested"),
        (b"[1]", "expected"),
        (gzip.compress(b"{}" * 999)[:20], "cut short"),
    ],
    ids=["cut", "duplicate key", "deep", "list", "cut gzip"],
)
def test_a_broken_file_names_itself_and_the_cause(tmp_path, content, words):
    (tmp_path / "bad.json").write_bytes(content)
    with pytest.raises(BatchError, match=rf"bad\.json.*{words}"):
        read_batch(tmp_path / "bad.json")


def test_a_failed_write_leaves_the_old_file_and_no_other(tmp_path):
    path = tmp_path / "kept.json"
    path.write_text("old")
    with pytest.raises(OSError, match="disk"), replacing(path) as temporary:
        temporary.write_text("half")
        raise OSError("disk full")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
