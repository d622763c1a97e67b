"""Replies to each side, and batches as messages."""

import warnings
from dataclasses import replace

import pytest

from qiskit_ntsp import (
    Batch,
    BatchWarning,
    generate_batch,
    read_batch,
    solve,
    write_batch,
    write_instructions,
    write_messages,
)
from tests.batches import mixed, payments
from tests.io import messages as m
from tests.io.messages import OPENING, instruction, link, trade, written

WHOLE = {"SttlmParams/PrtlSttlmInd": "NPAR"}
HOLD = {"SttlmParams/HldInd/Ind": "true"}


@pytest.fixture
def replies(tmp_path):
    def run(*messages, date="2026-03-02", **tables):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", BatchWarning)
            batch = read_batch(m.save(tmp_path / "in", [*messages, *OPENING], **tables), date=date)
        write_messages(batch, solve(batch, solver="exact"), tmp_path / "out")
        return written(tmp_path / "out")

    return run


def test_each_side_gets_a_confirmation_under_its_own_reference(replies):
    sides = (
        instruction("<d&>", "DELI", "A", "400", more={"SttlmParams/SctiesTxTp/Cd": "REPU"}),
        instruction("=r", "RECE", "B", "401"),
    )
    paths = "kind", "TxIdDtls/AcctOwnrTxId", "SttldAmt/Amt", "SttldAmt/CdtDbtInd"
    paths += "SttlmParams/SctiesTxTp/Cd", "TradDtls/FctvSttlmDt/Dt/Dt"
    assert [[reply[path] for path in paths] for reply in replies(*sides, date="2026-03-04")] == [
        ["sese.025", "<d&>", "400.00", "CRDT", "REPU", "2026-03-04"],
        ["sese.025", "=r", "400.00", "DBIT", "TRAD", "2026-03-04"],
    ]


@pytest.mark.parametrize(
    ("messages", "status", "codes"),
    [
        (trade("T", quantity=101, receiver=WHOLE), "SttlmSts/Pdg", ["LACK", "CLAC"]),
        (trade("T", "1001", day="2026-03-01"), "SttlmSts/Flng", ["CMON", "MONY"]),
        (trade("T", receiver=HOLD), "SttlmSts/Pdg", ["PRCY", "PREA"]),
        (trade("T", deliverer=HOLD, receiver=HOLD), "SttlmSts/Pdg", ["BOTH", "BOTH"]),
        (trade("T", day="2026-03-03"), "SttlmSts/Pdg", ["FUTU", "FUTU"]),
        (trade("T", receiver=link("AFTE", "gone")), "SttlmSts/Pdg", ["LINK", "LINK"]),
        ([trade("T")[0], trade("T", "500")[1]], "MtchgSts/Umtchd", ["CMIS", "CMIS"]),
    ],
    ids=range(7),
)
def test_each_side_learns_why_its_trade_fails(replies, messages, status, codes):
    found = [(r["TxId/AcctOwnrTxId"], r[f"{status}/Rsn/Cd/Cd"]) for r in replies(*messages)]
    assert found == list(zip(["Td", "Tr"], codes, strict=True))


def test_a_part_is_confirmed_and_its_rest_is_advised(replies):
    confirmation, advice, *others = replies(*trade("T", "900", 300))
    assert [reply["kind"] for reply in others] == ["sese.025", "sese.024"]
    assert confirmation["AddtlParams/PrtlSttlm"] == "PAIN"
    assert (confirmation["QtyAndAcctDtls/SttldQty/Qty/Unit"], confirmation["SttldAmt/Amt"]) == (
        "100",
        "300.00",
    )
    assert confirmation["QtyAndAcctDtls/RmngToBeSttldQty/Unit"] == "200"
    assert confirmation["QtyAndAcctDtls/RmngToBeSttldAmt/Amt"] == "600.00"
    assert advice["SttlmSts/Pdg/Rsn/Cd/Cd"] == "LACK"


def test_a_cancelled_trade_gets_no_reply_and_one_from_a_table_gets_two(replies):
    rows = "id,status,type,amount,payer,payee\nT,cancelled,,,,\nU,,PfoD,5,cash B,cash A\n"
    found = replies(*trade("T"), transactions=rows)
    assert [reply["TxIdDtls/AcctOwnrTxId"] for reply in found] == ["U", "U"]


def undated(batch):
    content = batch.to_dict()
    for record in content["transactions"]:
        record.pop("settlement_date", None)
    for name in ("securities", "positions", "links"):
        content[name].sort(key=str)
    return Batch.from_dict(content | {"version": 2})


@pytest.mark.parametrize("seed", range(15))
def test_a_batch_survives_as_messages_and_its_replies_are_valid(tmp_path, seed):
    batch = Batch(**mixed(seed)) if seed else generate_batch(40, seed=1)
    write_instructions(batch, tmp_path / "in")
    assert [each["kind"] for each in written(tmp_path / "in")].count("sese.023") == 2 * len(batch)
    again = read_batch(tmp_path / "in")
    assert undated(again) == undated(batch)
    settlement = solve(again, solver="exact")
    write_messages(again, settlement, tmp_path / "out")
    kinds = [reply["kind"] for reply in written(tmp_path / "out")]
    assert kinds.count("sese.025") == 2 * (len(settlement.settled) + len(settlement.partial))
    assert kinds.count("sese.024") == 2 * len(settlement.failed)


def test_names_stay_text_and_stay_in_the_folder(tmp_path):
    names = ["<b>&amp;</b>", "../../x", "a\rb]]>", "é😀" * 17]
    content = payments(dict.fromkeys(names, 1), *[(name, names[0], 2) for name in names])
    for record, name in zip(content["transactions"], names, strict=True):
        record["id"] = name
    write_instructions(batch := Batch(**content), tmp_path / "in")
    assert len(written(tmp_path / "in")) == 12
    assert undated(read_batch(tmp_path / "in")) == undated(batch)


@pytest.mark.parametrize("name", ["x" * 35, "a\x01b"])
def test_a_name_that_no_message_holds_is_refused(tmp_path, name):
    with pytest.raises(ValueError, match="cannot be an identifier"):
        write_instructions(Batch(**payments({name: 1, "B": 0}, (name, "B", 1))), tmp_path / "in")
    assert not list(tmp_path.iterdir())


def test_only_earlier_messages_of_the_same_kind_are_replaced(tmp_path):
    large, small = generate_batch(12, seed=1), Batch(**payments({"A": 1, "B": 0}, ("A", "B", 1)))
    for batch in (large, small):
        write_instructions(batch, tmp_path / "in")
        write_messages(batch, settlement := solve(batch, solver="exact"), tmp_path / "out")
        (tmp_path / "out" / "notes.txt").touch()
    assert undated(read_batch(tmp_path / "in")) == undated(small)
    assert len(list((tmp_path / "out").iterdir())) == 3
    for write in (
        lambda: write_messages(small, settlement, tmp_path / "in"),
        lambda: write_messages(small, settlement, m.save(tmp_path / "theirs", OPENING)),
        lambda: write_instructions(small, tmp_path / "out"),
        lambda: write_batch(small, tmp_path / "in"),
    ):
        with pytest.raises(FileExistsError):
            write()
    with pytest.raises(ValueError, match="not valid"):
        write_messages(small, replace(settlement, payoff=0.5), tmp_path / "out")
