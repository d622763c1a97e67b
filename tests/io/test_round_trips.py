import csv
import json
import tempfile
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qiskit_ntsp import (
    Batch,
    from_frames,
    read_batch,
    read_settlement,
    solve,
    to_frames,
    verify,
    write_batch,
    write_settlement,
)
from tests.batches import documents, mixed, payments, stored

BATCH_FORMS = ["batch.json", "batch.json.gz", "batch", "batch.xlsx"]
SETTLEMENT_FORMS = ["settlement.json", "settlement.csv", "settlement", "settlement.xlsx"]
FROZEN = Path(__file__).parent.parent / "data" / "formats"
HOSTILE = [
    *("<b>x</b>", "=1+1", "[red]", "'=1+1", "''-1", "'a", "+1", "-1", "@SUM(A1)", '="007"', "＝1"),
    *("007", "1e5", "1.234", "NULL", "-", "TRUE", "#N/A", "id", "a,b;c\td|e", 'say "so"', "é😀"),
    *("a\nb", "a\rb", "a\r\nb", "\x1b[2J", "_x0041_", "_x000D_", "_x005F_x000D_", "_x000D\x01"),
    *("<r>x</r>", "\ufeffx", "a\uffff", "a\x85\u2028b", "\\", '\\"', "[[{,"),
]
_texts = st.text(st.characters(codec="utf-8", exclude_characters="\0"), max_size=8)
_names = st.sampled_from(HOSTILE) | _texts.map(lambda text: text.strip() or "blank")


@st.composite
def batches(draw):
    document = draw(documents())
    old = ["C1", "C2", "A", "B", "P", "Q", "T0", "T1", "L0"]
    new = draw(st.lists(_names, min_size=len(old), max_size=len(old), unique=True))
    others = {"CB", "R", *(f"{letter}{k}" for letter in "TL" for k in range(9))}
    names = {a: b for a, b in zip(old, new, strict=True) if b not in others | {*old}}
    for records in document.values():
        for record in records:
            record.update({field: names[v] for field, v in record.items() if v in names})
    first = document["transactions"][0]
    first["weight"] = draw(st.sampled_from(["1.234", "0.30000000000000004", "1e-24", "1e23"]))
    document["cash_accounts"][-1]["balance"] = f"{draw(st.integers(-(10**17), 10**17))}e-2"
    document["positions"].append(
        {"account": "issuer", "security": document["securities"][0]["id"], "issuer": True}
        | {
            "quantity": draw(
                st.decimals(-(10**12), 10**12, places=draw(st.sampled_from([0, 3, 6])))
            )
        }
    )
    return Batch(**document)


@pytest.mark.parametrize("name", BATCH_FORMS)
@pytest.mark.filterwarnings("error::qiskit_ntsp.BatchWarning")
@settings(max_examples=settings().max_examples // 2)
@given(batch=batches())
def test_any_batch_survives_each_form(name, batch):
    with tempfile.TemporaryDirectory() as folder:
        write_batch(batch, Path(folder, name))
        assert read_batch(Path(folder, name)) == batch


@settings(max_examples=settings().max_examples // 2)
@given(batches())
def test_any_batch_survives_data_frames(batch):
    assert from_frames(to_frames(batch)) == batch


@pytest.fixture(scope="module")
def hostile():
    document = payments(dict.fromkeys(HOSTILE, 1), *[(name, "007", 1) for name in HOSTILE])
    for k, (record, name) in enumerate(zip(document["transactions"], HOSTILE, strict=True)):
        record |= {"id": name, "amount": 1 + k % 2}
    batch = Batch(**document)
    details = {"interrupted": True, "none": [], "nested": [[1], {"a": -0.1}], "=x": -1, "n": None}
    details["history"] = [{"iteration": k, "mean_cost": k / 7} for k in range(1000)]
    return batch, replace(solve(batch, solver="exact"), details=details)


@pytest.mark.parametrize("name", BATCH_FORMS)
def test_hostile_and_empty_batches_survive(tmp_path, name, hostile):
    for batch in (hostile[0], Batch()):
        write_batch(batch, tmp_path / name)
        assert read_batch(tmp_path / name) == batch


@pytest.mark.parametrize("name", SETTLEMENT_FORMS)
def test_a_settlement_survives_each_form(tmp_path, name, hostile):
    pledging = replace(hostile[1], pledged_lots={"=L": 1234, "007": 10**18}, upper_bound=None)
    for settlement in (hostile[1], pledging, solve(Batch(), solver="exact")):
        write_settlement(settlement, tmp_path / name)
        assert read_settlement(tmp_path / name) == settlement


def test_no_cell_that_is_written_is_a_formula(tmp_path, hostile):
    for name in BATCH_FORMS:
        write_batch(hostile[0], tmp_path / name)
    for name in SETTLEMENT_FORMS:
        write_settlement(hostile[1], tmp_path / name)
    texts = set()
    for path in tmp_path.rglob("*.csv"):
        with path.open(encoding="utf-8-sig", newline="") as file:
            texts.update(cell for row in csv.reader(file) for cell in row)
    assert {"'=1+1", "''=1+1", "'a", "<b>x</b>", "[red]"} <= texts
    assert not [text for text in texts if text.startswith(tuple("=+-@"))]
    for path in tmp_path.glob("*.xlsx"):
        cells = [cell for sheet in openpyxl.load_workbook(path) for row in sheet for cell in row]
        assert {"=1+1", "007", "#N/A"} <= {cell.value for cell in cells}
        assert not {"f", "e"} & {cell.data_type for cell in cells}


@pytest.mark.parametrize("name", ["batch", "batch.xlsx"])
def test_a_text_that_no_cell_holds_is_refused(tmp_path, name):
    with pytest.raises(ValueError, match="32,767 characters"):
        write_batch(Batch(securities=[{"id": "x" * 40_000}]), tmp_path / name)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", BATCH_FORMS)
def test_batches_of_version_1_still_open(name):
    frozen = read_batch(FROZEN / name.replace("batch", "batch-v1"))
    assert frozen == Batch.from_dict(stored("paper_size_20a.json"))


@pytest.mark.parametrize("name", SETTLEMENT_FORMS)
def test_settlements_of_version_1_still_open(name):
    settlement = read_settlement(FROZEN / name.replace("settlement", "settlement-v1"))
    assert settlement.to_dict() == json.loads((FROZEN / "settlement-v1.json").read_text())
    assert verify(read_batch(FROZEN / "batch-v1.json"), settlement) == []


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("version,,,1", "version,,,3", "newer"),
        ("ntsp-settlement", "ntsp-batch", "format"),
        ("about,payoff", "about,other", "payoff: is missing"),
        ("settled,", "setled,", "row 8, record"),
        ("details,", "pledges,L,,,1.5\ndetails,", "lots.*decimals"),
        ("details,", "pledges,L,,,1\ndetails,", "'L' is listed twice"),
    ],
)
def test_a_bad_settlement_table_is_refused(tmp_path, old, new, words):
    text = (FROZEN / "settlement-v1.csv").read_text()
    (tmp_path / "bad.csv").write_text(text.replace(old, new))
    with pytest.raises(ValueError, match=rf"bad\.csv.*{words}"):
        read_settlement(tmp_path / "bad.csv")


def version_2(seed):
    """With the fields and the table that `mixed` leaves out."""
    document = mixed(seed)
    document["securities"][0] |= {"price": "1.234", "penalty_rate": "0.25"}
    document["cash_accounts"][1]["owner"] = "=Bank"
    document["securities_accounts"] = [
        {"id": "P", "owner": "=Bank", "cash_account": "bank"},
        {"id": "P", "cash_account": "K1"},
        {"id": "Q", "owner": "007"},
        {"id": "R"},
    ]
    return Batch(**document)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.filterwarnings("error::qiskit_ntsp.BatchWarning")
def test_a_batch_of_version_2_survives_each_form(tmp_path, seed):
    batch = version_2(seed) if seed % 2 else Batch(**mixed(seed))
    assert from_frames(to_frames(batch)) == batch
    for name in BATCH_FORMS:
        write_batch(batch, tmp_path / name)
        assert read_batch(tmp_path / name) == batch


@pytest.mark.parametrize("quantity", ["400", "1.234", "1234", "123456789012.123456"])
@pytest.mark.parametrize("name", SETTLEMENT_FORMS)
def test_a_settlement_with_parts_survives_each_form(tmp_path, name, quantity):
    settlement = solve(Batch.from_dict(stored("part_feeds_a_chain.json")), solver="exact")
    for parts in (dict.fromkeys(settlement.partial, Decimal(quantity)), {}):
        write_settlement(changed := replace(settlement, partial=parts), tmp_path / name)
        assert read_settlement(tmp_path / name) == changed
    frame = to_frames(settlement)["partial"]
    assert dict(frame.to_numpy()) == settlement.partial != {}


def test_a_batch_that_uses_nothing_new_stays_version_1(tmp_path):
    document = payments({"A": 1, "B": 0}, ("A", "B", 1))
    document["transactions"][0] |= {"currency": "EUR", "status": "pending", "partial": False}
    write_batch(batch := Batch(**document), tmp_path)
    assert (tmp_path / "about.csv").read_text().split() == ["format,version", "ntsp-batch,1"]
    assert batch.to_dict()["version"] == solve(batch, solver="exact").to_dict()["version"] == 1
    assert "status" not in to_frames(batch)["transactions"]


@pytest.mark.parametrize("name", [*BATCH_FORMS, "batch-messages"])
def test_batches_of_version_2_still_open(name):
    frozen = read_batch(FROZEN / name.replace("batch", "batch-v2"))
    assert frozen.to_dict() == json.loads((FROZEN / "batch-v2.json").read_text())


@pytest.mark.parametrize("name", SETTLEMENT_FORMS)
def test_settlements_of_version_2_still_open(name):
    settlement = read_settlement(FROZEN / name.replace("settlement", "settlement-v2"))
    stated = json.loads((FROZEN / "settlement-v2.json").read_text())
    assert settlement.to_dict()["partial"] == stated["partial"] != {}
    assert [item.code for item in settlement.failed] == [item["code"] for item in stated["failed"]]
    assert verify(read_batch(FROZEN / "batch-v2.json"), settlement) == []
