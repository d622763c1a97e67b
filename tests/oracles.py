"""The settlement rules in fractions, on a batch file's content. A second opinion."""

from collections import defaultdict
from fractions import Fraction
from itertools import product


def _number(record, name, default=0):
    return Fraction(str(record.get(name, default)))


def payoff(document, settled, value_weight=0.5):
    trades = document.get("transactions", [])
    if not trades:
        return 1.0

    def share(worth):
        return sum(worth(t) for t in trades if t["id"] in settled) / sum(map(worth, trades))

    volume = share(lambda t: _number(t, "weight", 1))
    if not any("amount" in t for t in trades):
        return float(volume)
    value = share(lambda t: _number(t, "weight", 1) * _number(t, "amount"))
    return float(value_weight * value + (1 - value_weight) * volume)


class Night:
    """The balances that one choice of transactions leaves."""

    def __init__(self, document, settled):
        self.lists = lists = defaultdict(list, document)
        self.settled = set(settled)
        self.securities = {s["id"]: s for s in lists["securities"]}
        self.lines = {line["id"]: line for line in lists["credit_lines"]}
        self.cash = {a["id"]: _number(a, "balance") for a in lists["cash_accounts"]}
        self.opening = {(p["account"], p["security"]): p for p in lists["positions"]}
        self.held = defaultdict(Fraction)
        self.held.update({key: _number(p, "quantity") for key, p in self.opening.items()})
        self.bought = defaultdict(Fraction)
        for trade in lists["transactions"]:
            if trade["id"] in self.settled:
                self._book(trade)

    def _book(self, trade):
        if "amount" in trade:
            self.cash[trade["payer"]] -= _number(trade, "amount")
            self.cash[trade["payee"]] += _number(trade, "amount")
        if "quantity" in trade:
            self.held[trade["deliverer"], trade["security"]] -= _number(trade, "quantity")
            self.held[trade["receiver"], trade["security"]] += _number(trade, "quantity")
        if trade["type"] == "DvP":
            key = trade["payer"], trade["receiver"], trade["security"]
            self.bought[key] += _number(trade, "quantity")

    def lot_size(self, link):
        return _number(self.securities[link["security"]], "lot_size", 1)

    def ceiling(self, link):
        position = link["account"], link["security"]
        stock = _number(self.opening.get(position, {}), "quantity") if link.get("on_stock") else 0
        buyer = self.lines[link["credit_line"]]["cash_account"]
        return self.bought[(buyer, *position)] + stock

    def keeps_links(self):
        for link in self.lists["links"]:
            this, other = link["transaction"] in self.settled, link["other"] in self.settled
            if this != other and link["type"] in ("with", "after" if this else "before"):
                return False
        return True

    def is_valid(self, lots):
        held, credit = self.held.copy(), defaultdict(Fraction)
        for link in self.lists["collateral_links"]:
            quantity = lots.get(link["id"], 0) * self.lot_size(link)
            if quantity and not _number(link, "min_quantity") <= quantity <= self.ceiling(link):
                return False
            held[link["account"], link["security"]] -= quantity
            account = self.lines[link["credit_line"]]["cash_account"]
            credit[account] += quantity * _number(self.securities[link["security"]], "valuation")
            if quantity and self.cash[account] >= 0:
                return False
        return (
            self.keeps_links()
            and all(credit[c["cash_account"]] <= _number(c, "limit") for c in self.lines.values())
            and all(
                a.get("central_bank") or self.cash[a["id"]] + credit[a["id"]] >= 0
                for a in self.lists["cash_accounts"]
            )
            and all(q >= 0 or self.opening.get(key, {}).get("issuer") for key, q in held.items())
        )

    def can_settle(self):
        links = self.lists["collateral_links"]
        choices = [range(max(0, self.ceiling(k) // self.lot_size(k)) + 1) for k in links]
        names = [link["id"] for link in links]
        return any(self.is_valid(dict(zip(names, y, strict=True))) for y in product(*choices))


def outcomes(document):
    """Each choice as a tuple of bits, with the identifiers that it settles."""
    names = [trade["id"] for trade in document.get("transactions", [])]
    for bits in product((0, 1), repeat=len(names)):
        yield bits, {name for name, bit in zip(names, bits, strict=True) if bit}


def optimum(document, value_weight=0.5):
    valid = (chosen for _, chosen in outcomes(document) if Night(document, chosen).can_settle())
    return max(payoff(document, chosen, value_weight) for chosen in valid)


def assert_valid(document, settlement):
    """Valid, with its true payoff, and with pledges of which none can be given back."""
    night, lots = Night(document, settlement.settled), dict(settlement.pledged_lots)
    assert night.is_valid(lots)
    assert abs(settlement.payoff - payoff(document, night.settled, settlement.value_weight)) < 1e-12
    for link, count in lots.items():
        assert not night.is_valid({**lots, link: count - 1})
        assert not night.is_valid({**lots, link: 0})
