"""Where each message keeps what is read from it. A path is of local names, below the message."""

from collections.abc import Mapping
from typing import Any, TypeAlias

# Each field's text, and under a group's name the list of its records.
Record: TypeAlias = dict[str, Any]


class _ByTag(dict[str, Any]):
    """Finds a local name under any namespace, and remembers the tag for the next time."""

    def __missing__(self, tag: str) -> Any:
        found = self.get(tag.rpartition("}")[2])
        if len(self) < 1_000:
            self[tag] = found
        return found


class Node:
    """One step of the paths. The text of an element that gets here is the value of `field`."""

    __slots__ = ("children", "field", "group", "is_repeated")

    def __init__(self) -> None:
        self.children = _ByTag()
        self.field: str | None = None
        self.group: Node | None = None
        self.is_repeated = False


def _layout(fields: Mapping[str, Any]) -> Node:
    """A field has paths, apart by spaces. A group has a path and a layout. `a|b` is either name.

    A field whose name ends in `*` is a list. The attribute `Ccy` is always `currency`.
    """
    root = Node()
    for field, where in fields.items():
        paths, group = where if isinstance(where, tuple) else (where, None)
        for path in paths.split():
            nodes = [root]
            for step in path.split("/"):
                names = step.split("|")
                nodes = [node.children.setdefault(n, Node()) for node in nodes for n in names]
            for node in nodes:
                node.field, node.group, node.is_repeated = field.rstrip("*"), group, "*" in field
    return root


def _quantity(*paths: str, prefix: str = "") -> dict[str, str]:
    return {prefix + measure: " ".join(f"{p}/{measure}" for p in paths) for measure in MEASURES}


def _party(field: str, path: str) -> dict[str, str]:
    return {
        field: f"{path}/AnyBIC|BICOrBEI|BIC|BICFI {path}/PrtryId/Id {path}/NmAndAdr/Nm {path}/Ctry",
        f"{field}_issuer": f"{path}/PrtryId/Issr",
    }


def _parties(side: str, path: str) -> dict[str, str]:
    return {
        **_party(f"{side}_depository", f"{path}/Dpstry/Id"),
        **_party(f"{side}_party", f"{path}/Pty1/Id"),
        **_party(f"{side}_client", f"{path}/Pty2/Id"),
        f"{side}_account": f"{path}/Pty1/SfkpgAcct/Id",
    }


def _date(path: str) -> str:
    return f"{path}/Dt/Dt|DtTm"


def _pages(paths: str) -> dict[str, str]:
    return {"page": f"{paths}/PgNb", "is_last": f"{paths}/LastPgInd"}


MEASURES = "Unit", "FaceAmt"
_SECURITY = {"isin": "FinInstrmId/ISIN FinInstrmDtls/Id/ISIN", "other_id": "FinInstrmId/OthrId/Id"}
_SIDE = {
    **_SECURITY,
    "trade_date": _date("TradDtls/TradDt"),
    "settlement_date": _date("TradDtls/SttlmDt"),
    "account": "QtyAndAcctDtls/SfkpgAcct/Id",
    "cash_account": "QtyAndAcctDtls/CshAcct/Prtry|IBAN",
    "partial": "SttlmParams/PrtlSttlmInd",
    **_parties("DELI", "DlvrgSttlmPties"),
    **_parties("RECE", "RcvgSttlmPties"),
}
_LINK = {
    "position": "PrcgPos/Cd",
    "id": "Ref/SctiesSttlmTxId",
    "pool": "Ref/PoolId",
    "other": "Ref/IntraPosMvmntId|IntraBalMvmntId|AcctSvcrTxId|MktInfrstrctrTxId|OthrTxId",
    **_party("owner", "RefOwnr"),
}
_INSTRUCTION = {
    **_SIDE,
    "id": "TxId",
    "common_id": "SttlmTpAndAddtlParams/CmonId",
    "movement": "SttlmTpAndAddtlParams/SctiesMvmntTp",
    "payment": "SttlmTpAndAddtlParams/Pmt",
    **_quantity("QtyAndAcctDtls/SttlmQty/Qty"),
    "amount": "SttlmAmt/Amt",
    "direction": "SttlmAmt/CdtDbtInd",
    **_party("owner", "QtyAndAcctDtls/AcctOwnr/Id"),
    "matching": "TradDtls/MtchgSts/Cd",
    "conditions*": "TradDtls/TradTxCond/Cd SttlmParams/SttlmTxCond/Cd",
    "priority": "SttlmParams/Prty/Nmrc",
    "hold": "SttlmParams/HldInd/Ind",
    "purpose": "SttlmParams/SctiesTxTp/Cd SttlmParams/SctiesTxTp/Prtry/Id",
    "purpose_issuer": "SttlmParams/SctiesTxTp/Prtry/Issr",
    "DBIT_account": "CshPties/Dbtr/CshAcct/Prtry|IBAN",
    "CRDT_account": "CshPties/Cdtr/CshAcct/Prtry|IBAN",
    "links": ("Lnkgs", _layout(_LINK)),
}
_CONFIRMATION = {
    **_SIDE,
    "id": "TxIdDtls/AcctOwnrTxId",
    "common_id": "TxIdDtls/CmonId",
    "movement": "TxIdDtls/SctiesMvmntTp",
    "payment": "TxIdDtls/Pmt",
    **_quantity("QtyAndAcctDtls/SttldQty/Qty"),
    "amount": "SttldAmt/Amt",
    "direction": "SttldAmt/CdtDbtInd",
    "effective_date": _date("TradDtls/FctvSttlmDt"),
}
_ADVICE = {
    "id": "TxId/AcctOwnrTxId",
    "common_id": "TxId/CmonId",
    "movement": "TxDtls/SctiesMvmntTp",
    "payment": "TxDtls/Pmt",
    "isin": "TxDtls/FinInstrmId/ISIN",
    **_quantity("TxDtls/SttlmQty/Qty"),
    "amount": "TxDtls/SttlmAmt/Amt",
    "direction": "TxDtls/SttlmAmt/CdtDbtInd",
    "account": "TxDtls/SfkpgAcct/Id",
    "trade_date": _date("TxDtls/TradDt"),
    "settlement_date": _date("TxDtls/SttlmDt"),
    "reasons*": "SttlmSts/Pdg|Flng/Rsn/Cd/Cd MtchgSts/Umtchd/Rsn/Cd/Cd",
}
_BREAKDOWN = {
    "type": "SubBalTp/Cd",
    "sign": "Qty/ShrtLngInd",
    **_quantity("Qty/Qty/Qty", "Qty/Qty", "Qty/Qty/QtyAndAvlbty/Qty", "Qty/QtyAndAvlbty/Qty"),
}
_HOLDING = _layout(
    {
        **_SECURITY,
        **_quantity("AggtBal/Qty/Qty/Qty", "AggtQty/Qty"),
        "sign": "AggtBal/ShrtLngInd",
        **_quantity("AvlblBal/Qty/Qty", "AvlblBal/Qty", "AvlblQty/Qty", prefix="available "),
        "available sign": "AvlblBal/ShrtLngInd",
        "breakdown": ("BalBrkdwn", _layout(_BREAKDOWN)),
    }
)
_HOLDINGS = _layout(
    {
        "account": "SfkpgAcct/Id AcctDtls/Id/SmplId/Prtry/Id",
        "date": "StmtGnlDtls/StmtDtTm/Dt|DtTm",
        "basis": "StmtGnlDtls/StmtBsis/Cd|StmtBsisAsCd",
        "update": "StmtGnlDtls/UpdTp/Cd|StmtUpdTpAsCd",
        **_pages("Pgntn|MsgPgntn"),
    }
)
_BALANCE = {
    "type": "Tp/CdOrPrtry/Cd",
    "subtype": "Tp/SubTp/Cd",
    "amount": "Amt",
    "direction": "CdtDbtInd",
    "date": "Dt/Dt|DtTm",
}
_STATEMENT = {
    "id": "Id",
    "account": "Acct/Id/IBAN Acct/Id/Othr/Id",
    **_pages("StmtPgntn"),
    "balances": ("Bal", _layout(_BALANCE)),
}

INSTRUCTION, ADVICE, CONFIRMATION = "sese.023", "sese.024", "sese.025"
HOLDINGS, CASH = "semt.002", "camt.053"
MESSAGES = {
    "SctiesSttlmTxInstr": (INSTRUCTION, _layout(_INSTRUCTION)),
    "SctiesSttlmTxStsAdvc": (ADVICE, _layout(_ADVICE)),
    "SctiesSttlmTxConf": (CONFIRMATION, _layout(_CONFIRMATION)),
    "SctiesBalCtdyRpt": (HOLDINGS, _HOLDINGS),
    "CtdyStmtOfHldgsV02": (HOLDINGS, _HOLDINGS),
    "BkToCstmrStmt": (CASH, _layout(_pages("GrpHdr/MsgPgntn"))),
}
# Groups of which a statement may have any number. Each is read, and let go, as it ends.
STREAMED = {
    "BalForAcct": ("holdings", _HOLDING),
    "BalForSubAcct": ("holdings", _HOLDING),
    "SubAcctDtls": ("parts", _layout({"account": "SfkpgAcct/Id Id/SmplId/Prtry/Id"})),
    "Stmt": ("statements", _layout(_STATEMENT)),
    "Ntry": (None, Node()),
}
