"""Single fields, to and from text. A reader raises `ValueError` with the cause."""

import datetime
import re
from decimal import Decimal
from fractions import Fraction
from numbers import Integral
from typing import Any

import numpy as np

from qiskit_ntsp.settlement.limits import MAX_DIGITS

_NUMBER = re.compile(r"([+-]?)(?=\.?[0-9])([0-9]*)\.?([0-9]*)(?:[eE]([+-]?[0-9]{1,9}))?")
_FLAGS = {
    **dict.fromkeys(("true", "yes", "1", "1.0", "t", "y", "wahr", "ja", "vrai", "oui"), True),
    **dict.fromkeys(("false", "no", "0", "0.0", "f", "n", "falsch", "nein", "faux", "non"), False),
}
_PRINTED = Decimal | np.generic | datetime.date | datetime.time | datetime.timedelta
_FLOAT_DIGITS = range(14, 18)
_FLOAT_NOISE = Fraction(1, 1000)  # of the last decimal that a field allows


def shown(value: Any) -> str:
    """A user's value, short enough for a message."""
    if isinstance(value, np.str_):
        value = str(value)
    text = str(value).removesuffix(" 00:00:00") if isinstance(value, _PRINTED) else repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def read_text(value: Any) -> str:
    if isinstance(value, str):
        if not value.isascii() and re.search("[\ud800-\udfff]", value):
            raise ValueError(f"{shown(value)} is not valid Unicode")
        if "\0" in value:
            raise ValueError(f"{shown(value)} has a NUL character")
        return str(value).strip()
    if isinstance(value, Integral | Decimal) and not isinstance(value, bool):
        return str(value)
    raise ValueError(f"expected text, got {shown(value)}")


def read_flag(value: Any) -> bool:
    flag = _FLAGS.get(str(value).strip().lower())
    if flag is None:
        raise ValueError(f"expected true or false, got {shown(value)}")
    return flag


def read_currency(value: Any) -> str:
    code = read_text(value).upper()
    if not re.fullmatch("[A-Z]{3}", code):
        raise ValueError(f"expected a currency's code such as EUR, got {shown(value)}")
    return code


def read_date(value: Any) -> int:
    """The day, as `date.toordinal` counts."""
    if isinstance(value, datetime.date):
        return value.toordinal()
    try:
        if isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", value.strip()):
            return datetime.date.fromisoformat(value.strip()).toordinal()
    except ValueError:
        pass
    raise ValueError(f"expected a date such as 2026-03-02, got {shown(value)}")


def date_text(day: int) -> str:
    return datetime.date.fromordinal(day).isoformat()


def read_number(value: Any, decimals: int) -> int:
    """The value times `10 ** decimals`, exactly."""
    # Nearly every number takes one of the first three ways, which spare the pattern.
    if type(value) is int and abs(value) < 10**18:
        return value * 10**decimals
    if type(value) is str and len(value) <= MAX_DIGITS and value.isascii():
        whole, _, fraction = value.partition(".")
        if len(fraction) <= decimals and (digits := whole + fraction).isdigit():
            return int(digits) * 10 ** (decimals - len(fraction))
    if type(value) is float and decimals < 15 and abs(value) < 10 ** (15 - decimals):
        # Within fifteen digits, only one decimal is this float.
        scaled = round(value * 10**decimals)
        if scaled / 10**decimals == value:
            return scaled
    if isinstance(value, float | np.floating):
        try:
            return read_number(str(value), decimals)
        except ValueError:
            # Digits past the fifteenth are a float's noise, as in 0.30000000000000004.
            return read_number(f"{value:.15g}", decimals)
    is_number = isinstance(value, str | Decimal | Integral)
    match = _NUMBER.fullmatch(str(value).strip()) if is_number else None
    if match is None:
        raise ValueError(f"expected a number such as 1234.56, got {shown(value)}")
    sign, whole, fraction, exponent = match.groups()
    digits = (whole + fraction).lstrip("0")
    significant = digits.rstrip("0")
    if not significant:
        return 0
    shift = int(exponent or 0) - len(fraction) + len(digits) - len(significant)
    if shift < -decimals:
        if (rounded := _without_noise(f"{sign}{significant}e{shift}", decimals)) is not None:
            return rounded
        raise ValueError(f"{shown(value)} has more than {decimals} decimals")
    if len(significant) + shift > MAX_DIGITS:
        raise ValueError(f"{shown(value)} is past the limit of {MAX_DIGITS} digits")
    return int(sign + significant) * 10 ** (shift + decimals)


def _without_noise(text: str, decimals: int) -> int | None:
    """The scaled number, where `text` is how a float prints that misses it by a trace."""
    number = Decimal(text)
    digits = len(number.as_tuple().digits)
    if digits not in _FLOAT_DIGITS or Decimal(f"{float(text):.{digits}g}") != number:
        return None
    scaled = Fraction(number) * 10**decimals
    return round(scaled) if abs(scaled - round(scaled)) < _FLOAT_NOISE else None


def decimal_text(scaled: int, decimals: int, *, keep: int = 0, grouped: bool = False) -> str:
    """`scaled / 10 ** decimals` in full, with trailing zeros cut down to `keep` decimals."""
    whole, fraction = divmod(abs(int(scaled)), 10**decimals)
    tail = f"{fraction:0{decimals}d}".rstrip("0").ljust(keep, "0")
    return f"{'-' if scaled < 0 else ''}{whole:{',' * grouped}}{'.' if tail else ''}{tail}"


def money_text(scaled: int, currency: str, decimals: int = 2) -> str:
    """Such as `1,234.50 euros` or `700.00 DKK`."""
    figure = decimal_text(scaled, decimals, keep=2, grouped=True)
    return f"{figure} {'euros' if currency == 'EUR' else currency}"


def money(cents: float) -> Decimal:
    return Decimal(f"{round(cents)}e-2")
