"""The elements that the written messages share. What a schema would refuse raises `ValueError`."""

import re
from html import escape

from qiskit_ntsp.io.iso20022 import layouts
from qiskit_ntsp.io.iso20022.instructions import Instruction
from qiskit_ntsp.settlement.tables import CASH_DECIMALS, FINEST_DECIMALS
from qiskit_ntsp.settlement.values import decimal_text, shown

OPENING = '<?xml version="1.0" encoding="UTF-8"?>\n<!-- Written by qiskit-ntsp -->\n'
ISSUER = "NTSP"
LONGEST_ID, LONGEST_CASH_ACCOUNT = 35, 34

_ROOTS = {
    layouts.INSTRUCTION: ("12", "SctiesSttlmTxInstr"),
    layouts.ADVICE: ("14", "SctiesSttlmTxStsAdvc"),
    layouts.CONFIRMATION: ("13", "SctiesSttlmTxConf"),
    layouts.HOLDINGS: ("12", "SctiesBalCtdyRpt"),
    layouts.CASH: ("14", "BkToCstmrStmt"),
}
_NO_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_ISIN = re.compile(r"[A-Z]{2}[A-Z0-9]{9}[0-9]")
_IBAN = re.compile(r"[A-Z]{2}[0-9]{2}[A-Z0-9]{11,30}")
_MOST_DIGITS = 18
_PURPOSES = re.compile(
    "AUTO|BSBK|BYIY|CLAI|CNCB|COL[IO]|CONV|CORP|ETFT|FCTA|INSP|ISSU|MKDW|MKUP|NETT|NSYN|OWN[EI]|PAIR|"
    "PLAC|PORT|REAL|RED[IM]|RELE|REPU|RODE|RVPO|SBBK|SBRE|SEC[BL]|SLRE|SUBS|SWI[FT]|SYND|TBAC|TRAD|"
    "TR[PV]O|TURN"
)


def document(kind: str, *parts: str) -> str:
    version, root = _ROOTS[kind]
    body = "".join(f"  {part}\n" for part in parts if part)
    namespace = f"urn:iso:std:iso:20022:tech:xsd:{kind}.001.{version}"
    return f'{OPENING}<Document xmlns="{namespace}">\n <{root}>\n{body} </{root}>\n</Document>\n'


def at(path: str, *content: str | None) -> str:
    """The content, which is XML already, inside each element of the path. Nothing without any."""
    xml = "".join(filter(None, content))
    for name in reversed(path.split("/")) if xml else ():
        xml = f"<{name}>{xml}</{name}>"
    return xml


def fits(name: str | None, longest: int = LONGEST_ID) -> bool:
    return name is None or (len(name) <= longest and not _NO_XML.search(name))


def identifier(name: str | None, longest: int = LONGEST_ID) -> str | None:
    if not fits(name, longest):
        raise ValueError(
            f"{shown(name)} cannot be an identifier in a message, where it has at most {longest} "
            "characters and no control character"
        )
    return name and _escaped(name)


def prose(text: str, longest: int) -> str:
    return _escaped(
        _NO_XML.sub("\ufffd", text if len(text) <= longest else f"{text[: longest - 3]}...")
    )


def _escaped(text: str) -> str:
    return escape(text, quote=False).replace("\r", "&#13;")


def _number(scaled: int, decimals: int, keep: int = 0) -> str:
    text = decimal_text(scaled, decimals, keep=keep)
    if len(decimal_text(scaled, decimals).replace(".", "").lstrip("0")) > _MOST_DIGITS:
        raise ValueError(f"{text} has more than the {_MOST_DIGITS} digits that a message holds")
    return text


def amount(cents: int, currency: str | None, direction: str | None) -> str:
    if direction is None:
        return ""
    figure = _number(cents, CASH_DECIMALS, keep=2)
    return f'<Amt Ccy="{currency}">{figure}</Amt>{at("CdtDbtInd", direction)}'


def quantity(millionths: int, measure: str = "Unit") -> str:
    if measure == "FaceAmt" and millionths % 10:
        raise ValueError(f"a FaceAmt has at most 5 decimals, unlike {millionths / 1e6}")
    return at(measure, _number(millionths, FINEST_DECIMALS))


def security(name: str | None) -> str:
    if name is None:
        return at("FinInstrmId/Desc", "No security: cash only")
    if _ISIN.fullmatch(name):
        return at("FinInstrmId/ISIN", name)
    return at("FinInstrmId/OthrId", at("Id", identifier(name)), at("Tp/Prtry", ISSUER))


def accounts(side: Instruction) -> str:
    cash = side.cash_account if side.direction else None
    form = "IBAN" if cash and _IBAN.fullmatch(cash) else "Prtry"
    own = at("SfkpgAcct/Id", identifier(side.account))
    return own + at(f"CshAcct/{form}", identifier(cash, LONGEST_CASH_ACCOUNT))


def movement(side: Instruction) -> str:
    return at("SctiesMvmntTp", side.movement) + at("Pmt", "APMT" if side.direction else "FREE")


def common_id(side: Instruction) -> str:
    return at("CmonId", identifier(side.common_id) if fits(side.common_id) else None)


def dates(side: Instruction) -> str:
    return at("TradDt/Dt/Dt", side.trade_date) + at("SttlmDt/Dt/Dt", side.settlement_date)


def purpose(side: Instruction) -> str:
    if side.purpose_issuer is None and _PURPOSES.fullmatch(side.purpose):
        return at("SctiesTxTp/Cd", side.purpose)
    code = side.purpose if re.fullmatch("[A-Za-z0-9]{4}", side.purpose) else "OTHR"
    issuer = prose(side.purpose_issuer or ISSUER, LONGEST_ID)
    return at("SctiesTxTp/Prtry", at("Id", code), at("Issr", issuer))
