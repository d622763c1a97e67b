"""From ISO 20022 messages to a batch."""

import gzip
import json
import re
from contextlib import nullcontext
from decimal import Decimal
from pathlib import Path

import pytest

from qiskit_ntsp import Batch, BatchError, BatchWarning, read_batch
from qiskit_ntsp.io.iso20022.instructions import day_in
from qiskit_ntsp.io.iso20022.statements import Statements
from qiskit_ntsp.io.iso20022.streaming import messages_in, new_parser
from qiskit_ntsp.io.source import Source
from qiskit_ntsp.settlement import limits
from tests.io import messages as m
from tests.io.messages import ISIN, OPENING, cash, holdings, instruction, link, trade

pytestmark = pytest.mark.filterwarnings("error::qiskit_ntsp.BatchWarning")

NIGHT = [*trade("Té"), *OPENING]
CLEAN = Batch(
    securities=[{"id": ISIN}],
    cash_accounts=[{"id": "cash A", "balance": 0}, {"id": "cash B", "balance": 1000}],
    positions=[{"account": "A", "security": ISIN, "quantity": 100}],
    transactions=[
        {"id": "Té", "type": "DvP", "amount": 400, "payer": "cash B", "payee": "cash A"}
        | {"security": ISIN, "quantity": 50, "deliverer": "A", "receiver": "B"}
        | {"partial": True, "settlement_date": "2026-03-02"}
    ],
)
HEADER = "<AppHdr><Prty>0001</Prty></AppHdr>"
DECLARATION = '<?xml version="1.0" encoding="{}"?>\n'.format
JOINED = "\n".join(NIGHT)


@pytest.fixture
def read(tmp_path):
    """The batch's content, with the opening figures unless others are given."""
    folders = (tmp_path / str(number) for number in range(99))

    def run(*messages, opening=OPENING, **tables):
        return read_batch(m.save(next(folders), [*messages, *opening], **tables)).to_dict()

    return run


def field(content, name, table="transactions"):
    return [record.get(name) for record in content[table]]


def test_a_folder_of_messages_is_a_batch(tmp_path):
    m.save(tmp_path / "instructions", NIGHT[:2])
    assert read_batch(m.save(tmp_path, NIGHT[2:])) == CLEAN


@pytest.mark.parametrize(
    "data",
    [
        f"<Xchg>{''.join(f'<Pyld>{HEADER}{each}</Pyld>' for each in NIGHT)}</Xchg>".encode(),
        "".join(HEADER + each for each in NIGHT).encode(),
        "".join(DECLARATION("UTF-8") + each for each in NIGHT).encode("utf-8-sig"),
        re.sub(r"</?Document[^>]*>", "", JOINED).encode(),
        re.sub(r"<(/?)", r"<\1n:", JOINED).replace("xmlns", "xmlns:n").encode(),
        (DECLARATION("UTF-16") + JOINED).encode("utf-16"),
        (DECLARATION("ISO-8859-1") + JOINED).encode("latin-1"),
        JOINED.replace(">400<", ">\r\n 4<!-- c -->00.00000 <")
        .replace("Té<", "<![CDATA[Té]]><")
        .encode(),
        JOINED.replace("<Dt>2026-03-02</Dt>", "<DtTm>2026-03-02T10:00:00Z</DtTm>").encode(),
        JOINED.replace(
            "</SttlmAmt>", f"</SttlmAmt><SplmtryData>{trade('X')[0]}</SplmtryData>"
        ).encode(),
        gzip.compress(JOINED.encode()),
    ],
    ids=range(11),
)
def test_messages_in_any_wrapping_give_the_same_batch(tmp_path, data):
    (tmp_path / "all.xml").write_bytes(data)
    assert read_batch(tmp_path) == read_batch(tmp_path / "all.xml") == CLEAN


def test_each_type_has_its_legs(read):
    reverse = [
        instruction("d", "DELI", "A", "7", direction="DBIT"),
        instruction("r", "RECE", "B", "7", direction="CRDT"),
    ]
    content = read(*reverse, *trade("free", None), *trade("cash", "9", 0))
    assert field(content, "id") == ["d", "free", "cash"]
    assert field(content, "type") == ["DwP", "FoP", "PfoD"]
    assert field(content, "payer") == ["cash A", None, "cash B"]
    assert field(content, "deliverer") == ["A", "A", None]


@pytest.mark.parametrize(
    ("delivered", "near", "far"),
    [("100000", "100002", "100002.01"), ("100000.01", "99975.01", "99975")],
)
def test_amounts_match_within_the_deliverers_band(read, delivered, near, far):
    delivery = instruction("d", "DELI", "A", delivered)
    content = read(delivery, instruction("r", "RECE", "B", near))
    assert Decimal(field(content, "amount")[0]) == Decimal(delivered)
    with pytest.warns(BatchWarning, match="unmatched.*differs in amount, by .* euros"):
        assert read(delivery, instruction("r", "RECE", "B", far))["transactions"] == []


@pytest.mark.parametrize(
    "other",
    [
        {"day": "2026-03-03"},
        {"quantity": 51},
        {"direction": "CRDT"},
        {"common": "other"},
        {"more": {"SttlmParams/SttlmTxCond/Cd": "NOMC"}},
        {"more": {"RcvgSttlmPties/Pty1/Id/AnyBIC": "BANKDEFF"}},
        {"more": {"DlvrgSttlmPties/Pty1/SfkpgAcct/Id": "C"}},
    ],
    ids=str,
)
def test_sides_that_disagree_are_reported(read, other):
    with pytest.warns(BatchWarning, match="unmatched") as caught:
        content = read(trade("T")[0], instruction("r", "RECE", "B", **other))
    assert (content["transactions"], len(caught)) == ([], 2)


def test_the_nearest_amount_wins_whatever_the_order(read):
    deliveries = [instruction(name, "DELI", "A", name) for name in ("100", "101.5")]
    with pytest.warns(BatchWarning, match=r"\('100'\): it is unmatched"):
        assert field(read(*deliveries, instruction("r", "RECE", "B", "101.4")), "id") == ["101.5"]


def test_many_alike_are_paired_by_what_both_state(read):
    sides = [instruction("plain", "DELI", "A"), *trade("X")[:1], *trade("Y")[::-1], trade("X")[1]]
    assert field(read(*sides, instruction("r", "RECE", "B")), "id") == ["plain", "X", "Y"]


def test_an_instruction_that_is_matched_already_is_a_whole_trade(read):
    more = {"TradDtls/MtchgSts/Cd": "MACH", "DlvrgSttlmPties/Pty1/SfkpgAcct/Id": "A"}
    whole = instruction("Té", "RECE", "B", more=more | {"CshPties/Cdtr/CshAcct/Prtry": "cash A"})
    assert read(whole) == CLEAN.to_dict()
    with pytest.warns(BatchWarning, match="read as one trade"):
        assert read(instruction("Té", "DELI", "A", more=more), whole) == CLEAN.to_dict()


def test_a_reference_is_unique_only_for_its_owner(read):
    sides = [instruction("1", *side) for side in [("DELI", "A"), ("RECE", "B")]]
    sides += [instruction("1", *side, None) for side in [("DELI", "B"), ("RECE", "A")]]
    assert field(read(*sides), "id") == ["1 (A)", "1 (B)"]
    with pytest.warns(BatchWarning, match="is read once"):
        assert len(read(*sides, sides[0])["transactions"]) == 2
    with pytest.raises(BatchError, match="used it already"):
        read(*sides, instruction("1", "DELI", "A", "5"))


def test_the_terms_of_both_sides_count(read):
    priority, partial = "SttlmParams/Prty/Nmrc", "SttlmParams/PrtlSttlmInd"
    content = read(
        *trade("1", deliverer={priority: "0003"}, receiver={priority: "0002", partial: "NPAR"}),
        *trade("2", deliverer={partial: "PARC"}, receiver={"SttlmParams/HldInd/Ind": "1"}),
    )
    assert field(content, "priority") == ["top", None]
    assert field(content, "partial") == [None, True]
    assert field(content, "min_partial_amount") == [None, "10000.00"]
    assert field(content, "status") == [None, "held"]


def test_links_name_either_side_and_come_once(read):
    pool = {"Lnkgs/PrcgPos/Cd": "WITH", "Lnkgs/Ref/PoolId": "P"}
    content = read(
        *trade("1", deliverer=link("AFTE", "2r"), receiver=link("INFO", "3d")),
        *trade("2", deliverer=link("BEFO", "1d"), receiver=pool),
        *trade("3", deliverer=link("BEFO", "absent"), receiver=pool),
    )
    assert [tuple(row.values()) for row in content["links"]] == [
        ("1", "after", "2"),
        ("3", "with", "2"),
    ]
    assert field(content, "status") == [None] * 3


def test_a_link_tells_owners_apart_or_says_that_it_cannot(read):
    def free(account, owner, quantity):
        more = {"QtyAndAcctDtls/AcctOwnr/Id/AnyBIC": owner}
        given = instruction("same", "DELI", account, None, quantity, more, common=account)
        return given, instruction(account, "RECE", "B", None, quantity)

    others = *free("C", "CCCCDEFFXXX", 1), *free("D", "DDDDDEFFXXX", 2)
    assert field(
        read(*others, *trade("T", receiver=link("WITH", "same", "DDDDDEFF"))), "other", "links"
    ) == ["D"]
    with pytest.raises(BatchError, match="RefOwnr"):
        read(*others, *trade("T", receiver=link("WITH", "same")))


def test_a_trade_that_needs_an_absent_one_is_held(read):
    with pytest.warns(BatchWarning, match="'T' is held.*'gone'"):
        assert field(read(*trade("T", receiver=link("AFTE", "gone"))), "status") == ["held"]


@pytest.mark.parametrize(
    ("more", "quantity"),
    [
        ({"BalForAcct/AvlblBal/Qty/Qty/Unit": 60}, 60),
        ({"BalForAcct/AvlblBal/Qty/Unit": 0}, 0),
        (
            {
                "BalForAcct/BalBrkdwn/SubBalTp/Cd": "AWAS",
                "BalForAcct/BalBrkdwn/Qty/Qty/Qty/Unit": 7,
            },
            7,
        ),
        (
            {
                "BalForAcct/BalBrkdwn/SubBalTp/Cd": "LOAN",
                "BalForAcct/BalBrkdwn/Qty/Qty/Qty/Unit": 7,
            },
            100,
        ),
        ({"BalForAcct/AggtBal/ShrtLngInd": "SHOR"}, -100),
    ],
)
def test_the_available_holding_counts(read, more, quantity):
    flags = f"account,security,issuer\nA,{ISIN},true\n"
    content = read(*trade("T"), opening=[holdings("A", 100, more), *OPENING[1:]], positions=flags)
    assert field(content, "quantity", "positions") == [quantity]


def test_sub_accounts_and_the_old_layout_give_holdings(read):
    paths = {"AcctDtls/Id/SmplId/Prtry/Id": "B", "BalForAcct/AggtQty/Qty/Unit": 3}
    paths |= {"BalForAcct/FinInstrmDtls/Id/ISIN": ISIN, "SubAcctDtls/Id/SmplId/Prtry/Id": "B1"}
    paths |= {"SubAcctDtls/BalForSubAcct/AvlblQty/Qty/Unit": 2}
    paths |= {"SubAcctDtls/BalForSubAcct/FinInstrmDtls/Id/ISIN": ISIN}
    content = read(*trade("T"), m.document("semt.002", "CtdyStmtOfHldgsV02", paths.items()))
    assert [(p["account"], p["quantity"]) for p in content["positions"]] == [
        ("B", 3),
        ("B1", 2),
        ("A", 100),
    ]


def test_the_latest_statement_holds_and_its_pages_are_joined(read):
    pages = [holdings("B", 2, page=(2, "1"), isin="OTHER"), holdings("B", 1, page=(1, "0"))]
    content = read(*trade("T"), *pages, holdings("B", 9, day="2026-02-28"))
    assert field(content, "quantity", "positions") == [1, 2, 100]
    for page, missing in zip(pages, (1, 2), strict=True):
        with pytest.warns(BatchWarning, match=f"page {missing} of the statement of 'B' is missing"):
            read(*trade("T"), page)


@pytest.mark.parametrize(
    ("statements", "balance"),
    [
        ([cash("C", OPBD=1, CLAV=2, ITBD=3, CLBD=4)], "4.00"),
        ([cash("C", ITAV=1, CLAV=2, CLBD_interim=3)], "2.00"),
        ([cash("C", "2026-03-02", ITBD=-1), cash("C", CLBD=2)], "-1.00"),
        ([cash("C", CLBD=1), cash("C", CLBD=2)], "2.00"),
    ],
)
def test_the_night_opens_where_the_cash_statement_closes(read, statements, balance):
    content = read(*trade("T"), *statements, cash_accounts="id,central_bank\nC,yes\n")
    assert content["cash_accounts"][0] == {"id": "C", "balance": balance, "central_bank": True}


@pytest.mark.parametrize("amount_and_quantity", [("400", 50), ("400", 0)])
def test_tables_give_what_no_message_carries(read, amount_and_quantity):
    content = read(
        *trade("T", *amount_and_quantity, cash=None),
        securities="id,lot_size\nOTHER,5\n",
        securities_accounts="id,cash_account\nA,cash A\nB,cash B\n",
        transactions="id,weight\nT,3\n",
    )
    assert field(content, "lot_size", "securities") == [5, 1]
    assert [field(content, name) for name in ("payer", "weight")] == [["cash B"], [3]]


@pytest.mark.parametrize(
    ("messages", "tables", "words"),
    [
        (trade("T"), {"cash_accounts": "id,balance\ncash B,999\n"}, r"row 2, balance.*4\.xml"),
        (trade("T", measure="FaceAmt"), {}, "as Unit here, but as FaceAmt"),
        (trade("T", cash=None), {}, r"1\.xml, line 1 \('Tr'\).*no CshAcct"),
        (trade("T", cash="other"), {}, "unknown cash account 'other'"),
        (trade("T", "1.005"), {}, r"0\.xml, line 1 \('Td'\), SttlmAmt/Amt.*decimals"),
        (trade("T", quantity=None), {}, "SttlmQty"),
        (trade("T", day="2026-02-30"), {}, "SttlmDt"),
        ([trade("T")[0][:-40]], {}, r"0\.xml: line 1.*cut short"),
        (["<a>\n<b></a>"], {}, r"0\.xml: line 2: not valid XML"),
        ([""], {}, "empty"),
        (["<a>" * 101 + "</a>" * 101], {}, "limit of 100 levels"),
        (["<a>" * 10**6], {}, "limit of 100 levels"),
        (['<!DOCTYPE a [<!ENTITY e SYSTEM "notes.txt">]>' + trade("&e;")[0]], {}, "DOCTYPE"),
        ([trade("T")[0].replace("Td", "&e;")], {}, "not valid XML"),
    ],
    ids=range(14),
)
def test_a_bad_message_is_refused_with_its_place(read, messages, tables, words):
    with pytest.raises(BatchError, match=words):
        read(*messages, **tables)


def test_a_message_has_a_limit_and_a_statement_is_streamed(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_MESSAGE_BYTES", 2**18)
    entries = "<Ntry><Amt>1</Amt></Ntry>" * 2**15
    long = cash("C", CLBD=5).replace("</Stmt>", f"{entries}</Stmt>")
    assert field(read(*trade("T"), long), "balance", "cash_accounts")[0] == "5.00"
    with pytest.raises(BatchError, match="a message is past the limit"):
        read(long.replace("Ntry", "Note"))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("<a>" * 100 + "</a>" * 100, "no ISO 20022 message"),
        (m.document("pacs.008", "FIToFICstmrCdtTrf", []), "'FIToFICstmrCdtTrf' message is ignored"),
    ],
    ids=["other XML", "another message"],
)
def test_what_is_not_read_gets_a_warning(read, text, words):
    with pytest.warns(BatchWarning, match=words):
        assert read(*trade("Té"), text) == CLEAN.to_dict()


@pytest.mark.skipif(not m.PUBLISHED, reason="NTSP_ISO20022 names no folder of public samples")
def test_the_public_samples_read_as_expected():
    folder = Path(m.PUBLISHED, "samples")
    for name, expected in json.loads((folder / "expected.json").read_text()).items():
        ((kind, _, record),), statements = (
            messages_in(Source(folder / name), None, new_parser()),
            Statements(),
        )
        assert kind == expected["message"]
        if kind == "semt.002":
            statements.add_holdings(record, name)
            assert [holding[:4] for holding in statements.holdings()] == [
                (expected["account"], p["isin"], Decimal(p["opening"]) * 10**6, p["quantity_kind"])
                for p in expected["positions"]
            ]
        elif kind == "camt.053":
            statements.add_cash(record, name)
            account, code, amount, currency = expected["opening"].values()
            with (
                pytest.warns(BatchWarning, match="page 1") if "page_two" in name else nullcontext()
            ):
                balances = list(statements.balances())
            assert [b[:4] for b in balances] == [(account, Decimal(amount) * 100, currency, code)]
        else:
            other = "DELI_account" if record.get("movement") == "RECE" else "RECE_account"
            names = {"credit_debit": "direction", "securities_account": "account"}
            names |= {"counterparty_account": other, "quantity": expected["quantity_kind"]}
            for key in expected.keys() - {"message", "version", "note", "quantity_kind", "matched"}:
                found = record.get(names.get(key, key))
                found = day_in(found) if found and key.endswith("date") else found
                assert found == (expected[key] or None), (name, key)
