import sys
from decimal import Decimal

import pandas as pd
import pytest

from qiskit_ntsp import Batch, BatchError, from_frames, solve, to_frames, write_batch
from tests.batches import payments
from tests.io.saved import CLEAN


@pytest.mark.parametrize("change", [lambda frame: frame, pd.DataFrame.convert_dtypes])
def test_frames_as_pandas_reads_them_give_the_same_batch(tmp_path, change):
    write_batch(CLEAN, tmp_path)
    ids = dict.fromkeys(["id", "payer", "payee"], str)
    frames = {path.stem: change(pd.read_csv(path, dtype=ids)) for path in tmp_path.iterdir()}
    frames["Cash Accounts"] = frames.pop("cash_accounts").set_index("id").rename(columns=str.upper)
    assert from_frames(frames) == CLEAN


def test_numbered_accounts_and_floats_are_read_as_meant():
    accounts = pd.DataFrame({"id": [1, 2], "balance": pd.Series([0.1, 12.34], dtype="float32")})
    trades = {"id": "T1", "type": "PfoD", "amount": [0.1 + 0.2], "payer": 1.0, "payee": 2.0}
    batch = from_frames({"cash_accounts": accounts, "transactions": pd.DataFrame(trades)})
    assert batch == Batch(**payments({"1": "0.10", "2": "12.34"}, ("1", "2", "0.30")))


def test_an_error_names_the_row_by_its_index():
    frames = to_frames(CLEAN)
    frames["transactions"].index = [10, 20, 30]
    frames["transactions"].loc[30, "amount"] = float("inf")
    with pytest.raises(BatchError, match=r"transactions, row 30 \('T3'\), amount"):
        from_frames(frames)


def test_frames_are_exact_and_can_be_summed():
    trades = to_frames(CLEAN)["transactions"]
    assert (trades["amount"].sum(), trades["quantity"].sum()) == (Decimal("1234568.19"), 1005)
    failed = to_frames(solve(CLEAN, solver="exact"))["failed"]
    assert failed.set_index("transaction").loc["T1", "code"] == "MONY"


def test_a_frame_in_the_wrong_place_is_pointed_to_the_right_one():
    trades = to_frames(CLEAN)["transactions"]
    with pytest.raises(BatchError, match="from_frames"):
        Batch(transactions=trades)
    with pytest.raises(TypeError, match="mapping"):
        from_frames(trades)


def test_without_pandas_the_error_gives_the_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ModuleNotFoundError, match=r'pip install "\.\[pandas\]"'):
        to_frames(CLEAN)
