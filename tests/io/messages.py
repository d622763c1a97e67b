"""ISO 20022 messages as another system writes them, and a plain reader of replies."""

import os
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

from lxml import etree

# The published schemas and samples are not ours to ship: a folder with schemas/ and samples/.
PUBLISHED = os.environ.get("NTSP_ISO20022")
ISIN = "XS0000000009"


def nested(paths):
    """Neighbours share the elements above them, and a `+` begins a new one. `None` is absent."""
    root = ElementTree.Element("root")
    for path, value in paths:
        if value is None:
            continue
        element = root
        for name in path.split("/"):
            is_there = len(element) and element[-1].tag == name
            element = element[-1] if is_there else ElementTree.SubElement(element, name.lstrip("+"))
        element.text, _, currency = str(value).partition(" in ")
        if currency:
            element.set("Ccy", currency)
    return "".join(ElementTree.tostring(child, "unicode") for child in root)


def document(kind, root, paths):
    namespace = f"urn:iso:std:iso:20022:tech:xsd:{kind}.001.11"
    return f'<Document xmlns="{namespace}"><{root}>{nested(paths)}</{root}></Document>'


def instruction(name, movement, account, amount="400", quantity=50, more=(), **given):
    direction = given.get("direction", "CRDT" if movement == "DELI" else "DBIT")
    paths = [
        ("TxId", name),
        ("SttlmTpAndAddtlParams/SctiesMvmntTp", movement),
        ("SttlmTpAndAddtlParams/Pmt", "APMT" if amount else "FREE"),
        ("SttlmTpAndAddtlParams/CmonId", given.get("common")),
        ("TradDtls/SttlmDt/Dt/Dt", given.get("day", "2026-03-02")),
        ("FinInstrmId/ISIN", ISIN),
        (f"QtyAndAcctDtls/SttlmQty/Qty/{given.get('measure', 'Unit')}", quantity),
        ("QtyAndAcctDtls/SfkpgAcct/Id", account),
        ("QtyAndAcctDtls/CshAcct/Prtry", given.get("cash", f"cash {account}")),
        ("SttlmAmt/Amt", amount and f"{amount} in EUR"),
        ("SttlmAmt/CdtDbtInd", amount and direction),
        *dict(more).items(),
    ]
    return document("sese.023", "SctiesSttlmTxInstr", paths)


def trade(name, amount="400", quantity=50, deliverer=(), receiver=(), **given):
    """From A to B."""
    return [
        instruction(f"{name}d", "DELI", "A", amount, quantity, deliverer, common=name, **given),
        instruction(f"{name}r", "RECE", "B", amount, quantity, receiver, common=name, **given),
    ]


def link(position, name, owner=None):
    paths = {"Lnkgs/PrcgPos/Cd": position, "Lnkgs/Ref/SctiesSttlmTxId": name}
    return paths | {"Lnkgs/RefOwnr/AnyBIC": owner}


def holdings(account, quantity, more=(), *, day="2026-03-01", page=(1, "true"), isin=ISIN):
    paths = [
        *zip(("Pgntn/PgNb", "Pgntn/LastPgInd"), page, strict=True),
        ("StmtGnlDtls/StmtDtTm/Dt", day),
        ("SfkpgAcct/Id", account),
        ("BalForAcct/FinInstrmId/ISIN", isin),
        ("BalForAcct/AggtBal/Qty/Qty/Qty/Unit", quantity),
        *dict(more).items(),
    ]
    return document("semt.002", "SctiesBalCtdyRpt", paths)


def cash(account, day="2026-03-01", **balances):
    paths = [("Stmt/Acct/Id/Othr/Id", account)]
    for kind, amount in balances.items():
        paths += [
            ("Stmt/+Bal/Tp/CdOrPrtry/Cd", kind.removesuffix("_interim")),
            ("Stmt/Bal/Tp/SubTp/Cd", "INTM" if kind.endswith("_interim") else None),
            ("Stmt/Bal/Amt", f"{abs(amount)} in EUR"),
            ("Stmt/Bal/CdtDbtInd", "DBIT" if amount < 0 else "CRDT"),
            ("Stmt/Bal/Dt/Dt", day),
        ]
    return document("camt.053", "BkToCstmrStmt", paths)


OPENING = [holdings("A", 100), cash("cash A", CLBD=0), cash("cash B", CLBD=1000)]


def save(folder, messages, **tables):
    folder.mkdir(exist_ok=True)
    for number, message in enumerate(messages):
        (folder / f"{number}.xml").write_text(message, encoding="utf-8")
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return folder


@cache
def _schema(name):
    return etree.XMLSchema(file=str(Path(PUBLISHED, "schemas", f"{name}.xsd")))


def written(folder):
    """Each message's texts by their paths, once it is valid, where the schemas are at hand."""
    found = []
    for path in sorted(folder.glob("*.xml")):
        root = etree.parse(path).getroot()
        kind = etree.QName(root).namespace.rpartition(":")[2]
        if PUBLISHED:
            _schema(kind).assertValid(root)
        texts = {"kind": kind[:8]}
        for leaf in (element for element in root[0].iter() if not len(element)):
            names = [etree.QName(each).localname for each in (leaf, *leaf.iterancestors())]
            texts["/".join(reversed(names[:-2]))] = leaf.text
        found.append(texts)
    return found
