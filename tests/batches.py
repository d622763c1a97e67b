"""Batches for the tests: stored ones with their optima, and small random ones."""

import csv
import json
import random
from decimal import Decimal
from pathlib import Path

from hypothesis import strategies as st

FOLDER = Path(__file__).parent / "data" / "batches"
OPTIMA = {
    row["file"]: float(row["optimum"])
    for row in csv.DictReader((FOLDER / "optima.csv").read_text().splitlines())
}
CORNER_CASES = [name for name in OPTIMA if not name.startswith("paper")]
VERSION_2 = FOLDER.parent / "version2"
OPTIMA_2 = {
    row["file"]: float(row["optimum"])
    for row in csv.DictReader((VERSION_2 / "optima.csv").read_text().splitlines())
}


def stored(name):
    folder = VERSION_2 if name in OPTIMA_2 else FOLDER
    return json.loads((folder / name).read_text(), parse_float=str)


def payments(balances, *transfers):
    """A batch's content with cash only. A transfer is `(payer, payee, amount)`."""
    return {
        "cash_accounts": [{"id": name, "balance": cash} for name, cash in balances.items()],
        "transactions": [
            {"id": f"T{k}", "type": "PfoD", "payer": payer, "payee": payee, "amount": amount}
            for k, (payer, payee, amount) in enumerate(transfers, 1)
        ],
    }


@st.composite
def documents(draw, most=6):
    """A batch's content with every feature, in numbers so few that many choices tie or just miss.

    Cash has a random scale, up to where a cent is below a float solver's tolerance.
    """
    scale = draw(st.sampled_from([1, 1, 1_000, 10**9]))
    unit = Decimal(draw(st.sampled_from(["1", "1", "0.25"])))
    owners, securities, accounts = ["C1", "C2", "CB"], ["A", "B"], ["P", "Q", "R"]

    def pick(*choices):
        return draw(st.sampled_from(choices))

    def euros(least, most):
        return str(draw(st.integers(least, most)) * scale + Decimal(pick("0", "0", "0.01")))

    def units(least, most):
        return str(draw(st.integers(least, most)) * unit)

    def transaction(number):
        record = {"id": f"T{number}", "type": pick("DvP", "DvP", "DvP", "FoP", "PfoD", "DwP")}
        if record["type"] != "FoP":
            record |= {"amount": euros(1, 6), "payer": pick(*owners), "payee": pick(*owners)}
        if record["type"] != "PfoD":
            record |= {"security": pick(*securities), "quantity": units(1, 4)}
            record |= {"deliverer": pick(*accounts), "receiver": pick(*accounts)}
        return {**record, "weight": pick(1, 1, 3, "0.5")}

    def collateral_link(number):
        buyers = [t for t in trades if t["type"] == "DvP" and t["payer"] != "CB"]
        bought = pick(*buyers, {"payer": "C1", "receiver": "P", "security": "A"})
        return {
            "id": f"L{number}",
            "credit_line": f"line {bought['payer']}",
            "account": bought["receiver"],
            "security": bought["security"],
            "min_quantity": units(0, 3),
            "on_stock": pick(False, False, True),
        }

    trades = [transaction(number) for number in range(draw(st.integers(1, most)))]
    names = [trade["id"] for trade in trades]
    pairs = [(a, b) for a in names for b in names if a != b]
    linked = draw(st.lists(st.sampled_from(pairs), max_size=3, unique=True)) if pairs else []
    return {
        "securities": [
            {
                "id": name,
                "lot_size": units(1, 2),
                "valuation": f"{Decimal(pick('1', '0.999999', '1.5', '3')) * scale / unit:f}",
            }
            for name in securities
        ],
        "cash_accounts": [
            {"id": name, "balance": euros(0, 4), "central_bank": name == "CB"} for name in owners
        ],
        "positions": [
            {"account": a, "security": s, "quantity": units(0, 5), "issuer": a + s == "RB"}
            for a in accounts
            for s in securities
            if pick(True, True, False)
        ],
        "credit_lines": [
            {"id": f"line {name}", "cash_account": name, "provider": "CB", "limit": euros(0, 9)}
            for name in owners[:2]
        ],
        "collateral_links": [collateral_link(k) for k in range(draw(st.integers(0, 3)))],
        "transactions": trades,
        "links": [
            {"transaction": a, "type": pick("after", "before", "with"), "other": b}
            for a, b in linked
        ],
    }


def mixed(seed, most=5):
    """A tiny batch's content that mixes the rules of version 2, with securities in short supply.

    `client` borrows from `bank`, which borrows from the central bank. `K1` and `K2` hold kroner.
    """
    rng = random.Random(seed)
    scale, unit = rng.choice([1, 1, 1_000, 10**7]), Decimal(rng.choice(["1", "1", "0.5"]))

    def pick(*choices):
        return rng.choice(choices)

    def money(least, most):
        return str(rng.randint(least, most) * scale + Decimal(pick("0", "0", "0.01", "0.5")))

    def units(least, most):
        return str(rng.randint(least, most) * unit)

    def sometimes(odds, **fields):
        return fields if rng.random() < odds else {}

    def transaction(number):
        record = {
            "id": f"T{number}",
            "type": pick("DvP", "DvP", "DvP", "DvP", "FoP", "PfoD", "DwP"),
        }
        if record["type"] != "FoP":
            payer, payee = rng.sample(pick(*[["client", "bank", "other"]] * 4, ["K1", "K2"]), 2)
            record |= {"amount": money(1, 6), "payer": payer, "payee": payee}
            record |= sometimes(0.2, min_partial_amount=money(0, 2))
        if record["type"] != "PfoD":
            record |= {"security": pick("A", "A", "B"), "quantity": units(1, 6)}
            record |= {"deliverer": pick(*"PQR"), "receiver": pick(*"PQR")}
        return (
            record
            | sometimes(0.7, partial=True)
            | sometimes(0.3, priority=pick("high", "top"))
            | sometimes(0.12, status=pick("held", "cancelled", "settled"))
            | sometimes(0.15, settlement_date=pick("2026-03-01", "2026-03-02", "2026-03-03"))
            | sometimes(0.3, sequence=pick(1, 2, 3))
        )

    def collateral_link(number):
        buyers = [t for t in trades if t["type"] == "DvP" and t["payer"] in ("client", "bank")]
        bought = pick(*buyers, {"payer": "bank", "receiver": "P", "security": "B"})
        return {
            "id": f"L{number}",
            "credit_line": f"line {bought['payer']}",
            "account": bought["receiver"],
            "security": bought["security"],
            "min_quantity": units(0, 2),
            "on_stock": pick(False, True),
            **sometimes(0.3, valuation=money(1, 2)),
        }

    trades = [transaction(number) for number in range(rng.randint(2, most))]
    ends = rng.sample([trade["id"] for trade in trades], 2)
    link = {"transaction": ends[0], "type": pick("after", "before", "with"), "other": ends[1]}
    return {
        "date": "2026-03-02",
        "currencies": [{"id": "DKK", "rate": "0.134"}],
        "securities": [
            {"id": name, "lot_size": units(1, 2), "valuation": money(1, 3)}
            | sometimes(0.7, unit_multiple=units(1, pick(1, 2)))
            | sometimes(0.2, min_settlement=units(1, 3))
            for name in "AB"
        ],
        "cash_accounts": [{"id": "CB", "balance": "0", "central_bank": True}]
        + [
            {"id": name, "balance": money(0, 1 if name == "client" else 6)}
            | sometimes(0.25, overdraft=money(0, 2))
            | ({"currency": "DKK"} if name[0] == "K" else {})
            for name in ("client", "bank", "other", "K1", "K2")
        ],
        "positions": [
            {"account": a, "security": s, "quantity": units(0, 4), "issuer": a + s == "RB"}
            for a in "PQR"
            for s in "AB"
            if pick(True, True, True, False)
        ],
        "credit_lines": [
            {"id": f"line {name}", "cash_account": name, "provider": lender, "limit": money(1, 9)}
            for name, lender in (("client", "bank"), ("bank", "CB"))
        ],
        "collateral_links": [collateral_link(k) for k in range(rng.randint(0, 3))],
        "transactions": trades,
        "links": [link] * pick(0, 0, 1),
    }
