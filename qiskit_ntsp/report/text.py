"""Users' text, made safe to show. Nothing heavy is imported, since the command starts with it."""

from decimal import Decimal


def printable(text: str) -> str:
    """With control characters spelt out, so that a user's text cannot steer what shows it."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def clipped(text: str, most: int) -> str:
    """Printable and at most so long. The middle goes, since identifiers differ at their ends."""
    text = printable(text)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[most // 2 + 1 - most :]}"


def percent(part: float, whole: float) -> str:
    """Never rounded to nothing or to all, which would hide a failure."""
    text = f"{part / whole:.1%}" if whole else "–"
    if 0 < part < whole:
        return {"0.0%": "<0.1%", "100.0%": ">99.9%"}.get(text, text)
    return text


def grouped(number: str) -> str:
    return f"{Decimal(number):,f}"


def currency_name(code: str) -> str:
    """Where no currency has the rate 1, sums are in whatever the rates convert to."""
    return {"EUR": "euros", "": "the rates' unit"}.get(code, code)
