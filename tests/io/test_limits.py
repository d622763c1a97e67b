import gzip
import json
import tracemalloc
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from qiskit_ntsp import Batch, BatchError, read_batch
from qiskit_ntsp.io.json_limits import check_json_limits
from qiskit_ntsp.settlement import limits
from tests.batches import payments
from tests.io.saved import CLEAN, save_folder


def assert_refused_in_little_memory(path, words):
    tracemalloc.start()
    try:
        with pytest.raises(BatchError, match=words):
            read_batch(path)
        assert tracemalloc.get_traced_memory()[1] < 80e6
    finally:
        tracemalloc.stop()


def test_one_transaction_too_many_is_refused_before_parsing(tmp_path):
    most = limits.MAX_TRANSACTIONS
    (tmp_path / "many.json").write_bytes(b'{"transactions": [' + b"{}," * most + b"{}]}")
    assert_refused_in_little_memory(tmp_path / "many.json", "limit of 5,000,000 transactions")
    (tmp_path / "transactions.csv").write_bytes(b"id,type\n" + b"T,FoP\n" * (most + 1))
    assert_refused_in_little_memory(tmp_path, r"transactions\.csv.*limit of 5,000,000")


def test_a_batch_just_at_the_limit_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_TRANSACTIONS", 3)
    (tmp_path / "full.json").write_text(json.dumps(CLEAN.to_dict()))
    assert read_batch(tmp_path / "full.json") == read_batch(save_folder(tmp_path)) == CLEAN


def test_a_bomb_is_refused_before_it_is_unpacked(tmp_path):
    (tmp_path / "bomb.json.gz").write_bytes(gzip.compress(b" " * 2**20) * 1000)
    assert_refused_in_little_memory(tmp_path / "bomb.json.gz", "unpacked size is past the limit")
    with zipfile.ZipFile(tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * (limits.PACKING_FREE_BYTES + 1))
    assert_refused_in_little_memory(tmp_path / "bomb.xlsx", "unpacked size is past the limit")


def test_a_huge_file_or_line_is_refused(tmp_path, monkeypatch):
    (tmp_path / "transactions.csv").write_bytes(b"x" * 3_000_000)
    assert_refused_in_little_memory(tmp_path, "line 1: its length is past the limit")
    monkeypatch.setattr(limits, "MAX_BYTES", 2**20)
    assert_refused_in_little_memory(tmp_path, "size is past the limit")


@pytest.mark.parametrize(
    ("number", "words"),
    [
        ("NaN", "balance.*nan"),
        ("-Infinity", "balance.*inf"),
        ("1e999999", "limit of 24 digits"),
        ("1e" + "9" * 30, "limit of 24 digits"),
        ("9" * 100_000, "limit of 24 digits"),
        ("1.0000000000000001", "decimals"),
        ("12345678901234.565", "decimals"),
        ("[" * 40 + "]" * 40, "nested past the limit of 32"),
        ('1, "balance": 2', "'balance' appears twice"),
        ("[1", "cut short"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_json_value_gets_a_clear_error(tmp_path, number, words):
    (tmp_path / "bad.json").write_text(f'{{"cash_accounts": [{{"id": "A", "balance": {number}}}]}}')
    with pytest.raises(BatchError, match=words):
        read_batch(tmp_path / "bad.json")


@given(st.lists(st.text('\\"[]{},é', max_size=9), min_size=3, max_size=4), st.integers(1, 9))
def test_the_count_of_records_is_blind_to_strings_and_to_where_pieces_end(names, size):
    text = json.dumps({"a": [{name: [1, 2]} for name in names], "b": names[:3]}, ensure_ascii=False)
    pieces = [text[start : start + size] for start in range(0, len(text), size)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(limits, "MAX_TRANSACTIONS", len(names))
        assert check_json_limits(pieces) is False
        patch.setattr(limits, "MAX_TRANSACTIONS", len(names) - 1)
        with pytest.raises(ValueError, match="past the limit"):
            check_json_limits(pieces)


def test_a_flood_of_errors_is_counted_and_not_listed():
    with pytest.raises(BatchError) as caught:
        Batch(**payments({"A": 0}, *[("A", "nobody", 1)] * 1_500))
    assert caught.value.errors[1_000:] == ("transactions: 500 more errors",)
