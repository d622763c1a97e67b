"""Batches for the tests: stored ones with their optima, and small random ones."""

import csv
import json
from decimal import Decimal
from pathlib import Path

from hypothesis import strategies as st

FOLDER = Path(__file__).parent / "data" / "batches"
OPTIMA = {
    row["file"]: float(row["optimum"])
    for row in csv.DictReader((FOLDER / "optima.csv").read_text().splitlines())
}
CORNER_CASES = [name for name in OPTIMA if not name.startswith("paper")]


def stored(name):
    return json.loads((FOLDER / name).read_text(), parse_float=str)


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
