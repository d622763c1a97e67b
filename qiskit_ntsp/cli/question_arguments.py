"""The arguments of `explain` and `what-if`. Nothing heavy is imported."""

import math
from typing import Any

LIQUIDITY = ("0", "0.25", "0.5", "0.75", "1.25", "1.5", "2")


def add_explain(add: Any) -> None:
    add("batch", metavar="BATCH", help="as for solve")
    add("settlement", metavar="SETTLEMENT", help="a settlement of that batch")
    add(
        "name",
        nargs="?",
        metavar="NAME",
        help="a transaction, an account or an owner (default: the night and its bottlenecks)",
    )


def add_what_if(parser: Any) -> None:
    add = parser.add_argument
    add("batch", metavar="BATCH", help="as for solve")
    add("--start", metavar="SETTLEMENT", help="the base (default: the batch is solved first)")
    add("--output", metavar="TABLE", help="where to write the table: a .csv or .xlsx file")
    add("--chart", metavar="IMAGE", help="where to draw it: a .png, .svg or .pdf file")

    add = parser.add_argument_group("one scenario, of all these together").add_argument
    add("--without", action="append", metavar="NAME", help="an account or owner that defaults")
    add("--cash-factor", metavar="X", help="scales each opening balance, such as 0.8 or 80%%")
    add("--haircut", metavar="X", help="comes off all collateral's value, such as 0.2 or 20%%")
    add(
        "--top-up",
        action="append",
        metavar="ACCOUNT[:SECURITY]=SIZE",
        help="adds cash, or units of a security",
    )
    add("--parts", choices=("allow", "forbid"), help="partial settlement, throughout")

    add = parser.add_argument_group("several scenarios (default: --liquidity)").add_argument
    add("--scenarios", metavar="FILE", help="a .json, .csv or .xlsx file of them")
    add("--defaults", type=int, metavar="N", help="each of the N largest participants in turn")
    add(
        "--liquidity",
        nargs="*",
        metavar="X",
        help=f"a curve over these factors on cash (default: {' '.join(LIQUIDITY)})",
    )


def rate(text: str) -> float:
    if not math.isfinite(percent := float(text.removesuffix("%"))):
        raise ValueError(text)
    return percent


def add_overnight_rate(add: Any) -> None:
    add("--overnight-rate", type=rate, metavar="PERCENT", help="prices penalties for lack of cash")
