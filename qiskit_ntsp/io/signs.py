"""Signs of a currency, as a header, a number or a cell's format has them."""

import re
from functools import cache, lru_cache

_DOLLARS = ("USD", "AUD", "CAD", "HKD", "MXN", "NZD", "SGD")
_SYMBOLS = {
    **dict.fromkeys(("€", "eur", "euro", "euros"), ("EUR",)),
    **dict.fromkeys(("kr", "kr."), ("DKK", "ISK", "NOK", "SEK")),
    **dict.fromkeys(("fr.", "sfr", "sfr."), ("CHF",)),
    **{"$": _DOLLARS, "us$": ("USD",), "£": ("GBP",), "¥": ("JPY", "CNY"), "₹": ("INR",)},
    **{"zł": ("PLN",), "kč": ("CZK",), "ft": ("HUF",), "lei": ("RON",), "₺": ("TRY",)},
    **{"₽": ("RUB",), "₩": ("KRW",), "₪": ("ILS",), "r$": ("BRL",), "dkr": ("DKK",)},
}
_SIGN = r"[a-z]{0,2}\$|[€£¥₹₺₽₩₪]|(?<![^\W\d_])[^\W\d_]{2,5}(?![^\W\d_])\.?"
_ANY_SIGN = re.compile(_SIGN, re.IGNORECASE)
_LAST_IN_HEADER = re.compile(rf"(.+?)[\s_,/(\[]*(?:(?<![a-z])[ie]n[\s_])?({_SIGN})[)\]]?", re.I)
_FIRST_IN_HEADER = re.compile(rf"({_SIGN})[\s_]*(.+)", re.IGNORECASE)
_BRACKETED = re.compile(r"\[\$([^\]-]+)[^\]]*\]")
_NOT_SHOWN = re.compile(r'\[[^\]]*\]|[_*].|["\\]')


class Money(float):
    """A sheet's number whose format shows the `sign` of a currency."""

    __slots__ = ("sign",)
    sign: str


def money(number: float, sign: str) -> Money:
    made = Money(number)
    made.sign = sign
    return made


@lru_cache(maxsize=1_000)
def codes_of(sign: str) -> tuple[str, ...]:
    """The currencies that a sign or a code may stand for. None for any other text."""
    if sign.lower() in _SYMBOLS:
        return _SYMBOLS[sign.lower()]
    if sign.endswith("$"):
        return _DOLLARS[1:]
    code = sign.upper().removesuffix(".")
    return (code,) if len(code) == 3 and code in _iso_codes() else ()


@cache
def _iso_codes() -> set[str]:
    from babel.numbers import list_currencies

    return list_currencies()


def split_header(header: str) -> tuple[str, str | None]:
    """`Amount (in DKK)` as `Amount` and `DKK`."""
    text = header[:200].strip()
    if (last := _LAST_IN_HEADER.fullmatch(text)) and codes_of(last[2]):
        return last[1], last[2]
    if (first := _FIRST_IN_HEADER.fullmatch(text)) and codes_of(first[1]):
        return first[2], first[1]
    return header, None


def split_number(text: str) -> tuple[str, str | None]:
    """`-$5` as `-5` and `$`."""
    if (sign := _ANY_SIGN.search(text)) and codes_of(sign[0]):
        return text[: sign.start()] + text[sign.end() :], sign[0]
    return text, None


@lru_cache(maxsize=1_000)
def sign_in_format(number_format: str) -> str | None:
    """`[$-407]` names only a language, and `_€` only leaves a gap as wide as the sign."""
    if bracketed := _BRACKETED.search(number_format):
        return bracketed[1].strip()
    signs = _ANY_SIGN.findall(_NOT_SHOWN.sub("", number_format))
    return next(filter(codes_of, signs), None)
