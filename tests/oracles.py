"""The settlement rules in fractions, on a batch file's content. A second opinion."""

import math
from collections import defaultdict
from fractions import Fraction
from itertools import product

_WEIGHTS = {"normal": 1, "high": 10, "top": 100, "reserved": 1000}


def _number(record, name, default=0):
    return Fraction(str(record.get(name, default)))


def _is_eligible(document, trade):
    is_due = trade.get("settlement_date", "") <= document.get("date", "9999")
    return is_due and trade.get("status", "pending") == "pending"


def _fractions(document, settled, parts):
    trades = {trade["id"]: trade for trade in document.get("transactions", [])}
    split = {name: Fraction(q) / _number(trades[name], "quantity") for name, q in parts.items()}
    return dict.fromkeys(settled, 1) | split


def payoff(document, settled, value_weight=0.5, parts=None):
    trades = [t for t in document.get("transactions", []) if _is_eligible(document, t)]
    if not trades:
        return 1.0
    fractions = _fractions(document, settled, parts or {})
    rates = {row["id"]: _number(row, "rate") for row in document.get("currencies", [])}
    rate = {a["id"]: rates.get(a.get("currency"), 1) for a in document.get("cash_accounts", [])}

    def weight(trade):
        return _number(trade, "weight", _WEIGHTS[trade.get("priority", "normal")])

    def share(worth):
        return sum(worth(t) * fractions.get(t["id"], 0) for t in trades) / sum(map(worth, trades))

    if not any("amount" in t for t in trades):
        return float(share(weight))
    value = share(lambda t: weight(t) * _number(t, "amount") * rate.get(t.get("payer"), 1))
    return float(value_weight * value + (1 - value_weight) * share(weight))


class Night:
    """The balances that one choice of transactions and `parts` leaves. Cash includes overdrafts."""

    def __init__(self, document, settled, parts=None):
        self.lists = lists = defaultdict(list, document)
        self.document, self.settled, self.parts = document, set(settled), parts or {}
        self.trades = {trade["id"]: trade for trade in lists["transactions"]}
        self.securities = {s["id"]: s for s in lists["securities"]}
        self.lines = {line["id"]: line for line in lists["credit_lines"]}
        self.cash = {
            a["id"]: _number(a, "balance") + _number(a, "overdraft") for a in lists["cash_accounts"]
        }
        self.opening = {(p["account"], p["security"]): p for p in lists["positions"]}
        self.held = defaultdict(Fraction)
        self.held.update({key: _number(p, "quantity") for key, p in self.opening.items()})
        self.bought = defaultdict(Fraction)
        done = {name for name, trade in self.trades.items() if trade.get("status") == "settled"}
        self.links = [k for k in lists["links"] if not done & {k["transaction"], k["other"]}]
        self.fractions = _fractions(document, self.settled, self.parts)
        for name in self.fractions:
            self._book(self.trades[name])

    def paid(self, trade):
        cents = 100 * _number(trade, "amount") * self.fractions[trade["id"]]
        return Fraction(math.floor(cents + Fraction(1, 2)), 100)

    def _book(self, trade):
        quantity = _number(trade, "quantity") * self.fractions[trade["id"]]
        if "amount" in trade:
            self.cash[trade["payer"]] -= self.paid(trade)
            self.cash[trade["payee"]] += self.paid(trade)
        if "quantity" in trade:
            self.held[trade["deliverer"], trade["security"]] -= quantity
            self.held[trade["receiver"], trade["security"]] += quantity
        if trade["type"] == "DvP":
            self.bought[trade["payer"], trade["receiver"], trade["security"]] += quantity

    def lot_size(self, link):
        return _number(self.securities[link["security"]], "lot_size", 1)

    def ceiling(self, link):
        position = link["account"], link["security"]
        stock = _number(self.opening.get(position, {}), "quantity") if link.get("on_stock") else 0
        buyer = self.lines[link["credit_line"]]["cash_account"]
        return self.bought[(buyer, *position)] + stock

    def keeps_links(self):
        for link in self.links:
            this, other = link["transaction"] in self.settled, link["other"] in self.settled
            if this != other and link["type"] in ("with", "after" if this else "before"):
                return False
        return True

    def _may_split(self, trade):
        part, whole = Fraction(self.parts[trade["id"]]), _number(trade, "quantity")
        security = self.securities[trade["security"]]
        position = trade["deliverer"], trade["security"]
        return (
            trade.get("partial")
            and not any(trade["id"] in (k["transaction"], k["other"]) for k in self.links)
            and 0 < part < whole
            and part % _number(security, "unit_multiple", 1) == 0
            and part >= _number(security, "min_settlement")
            and ("amount" not in trade or self.paid(trade) >= _number(trade, "min_partial_amount"))
            and not self.opening.get(position, {}).get("issuer")
            and self.held[position] < whole - part
        )

    def is_allowed(self):
        """The rules that no pledge can help with."""
        return (
            self.keeps_links()
            and all(_is_eligible(self.document, self.trades[name]) for name in self.fractions)
            and all(self._may_split(self.trades[name]) for name in self.parts)
            and self._has_securities(self.held)
        )

    def _has_securities(self, held):
        return all(q >= 0 or self.opening.get(key, {}).get("issuer") for key, q in held.items())

    def is_valid(self, lots):
        return self.is_allowed() and self._is_covered(lots)

    def _is_covered(self, lots):
        held, cash, credit = self.held.copy(), self.cash.copy(), defaultdict(Fraction)
        pledging = set()
        for link in self.lists["collateral_links"]:
            quantity = lots.get(link["id"], 0) * self.lot_size(link)
            if not quantity:
                continue
            if not _number(link, "min_quantity") <= quantity <= self.ceiling(link):
                return False
            held[link["account"], link["security"]] -= quantity
            line = self.lines[link["credit_line"]]
            raised = quantity * _number(self.securities[link["security"]] | link, "valuation")
            credit[line["cash_account"]] += raised
            cash[line["provider"]] -= raised
            pledging.add(line["cash_account"])
        return (
            all(cash[account] < 0 for account in pledging)
            and all(credit[c["cash_account"]] <= _number(c, "limit") for c in self.lines.values())
            and all(
                a.get("central_bank") or cash[a["id"]] + credit[a["id"]] >= 0
                for a in self.lists["cash_accounts"]
            )
            and self._has_securities(held)
        )

    def can_settle(self):
        links = self.lists["collateral_links"]
        choices = [range(max(0, self.ceiling(k) // self.lot_size(k)) + 1) for k in links]
        names = [link["id"] for link in links]
        return self.is_allowed() and any(
            self._is_covered(dict(zip(names, lots, strict=True))) for lots in product(*choices)
        )


def outcomes(document):
    """Each choice as a tuple of bits, with the identifiers that it settles."""
    names = [trade["id"] for trade in document.get("transactions", [])]
    for bits in product((0, 1), repeat=len(names)):
        yield bits, {name for name, bit in zip(names, bits, strict=True) if bit}


def _with_parts(document):
    """Each choice as the identifiers that settle whole, and the quantities of the parts."""
    securities = {security["id"]: security for security in document.get("securities", [])}
    trades = [t for t in document.get("transactions", []) if _is_eligible(document, t)]

    def options(trade):
        if not (trade.get("partial") and "quantity" in trade):
            return [None, "whole"]
        unit = _number(securities[trade["security"]], "unit_multiple", 1)
        counts = range(1, math.ceil(_number(trade, "quantity") / unit))
        return [None, "whole", *(count * unit for count in counts)]

    for picks in product(*map(options, trades)):
        chosen = {trade["id"]: pick for trade, pick in zip(trades, picks, strict=True) if pick}
        whole = {name for name, pick in chosen.items() if pick == "whole"}
        yield whole, {name: pick for name, pick in chosen.items() if name not in whole}


def optimum(document, value_weight=0.5):
    return max(
        payoff(document, whole, value_weight, parts)
        for whole, parts in _with_parts(document)
        if Night(document, whole, parts).can_settle()
    )


def assert_valid(document, settlement):
    """Valid, with its true payoff, and with pledges of which none can be given back."""
    night = Night(document, settlement.settled, settlement.partial)
    lots = dict(settlement.pledged_lots)
    assert night.is_valid(lots)
    worth = payoff(document, night.settled, settlement.value_weight, night.parts)
    assert abs(settlement.payoff - worth) < 1e-12
    for link, count in lots.items():
        assert not night.is_valid({**lots, link: count - 1})
        assert not night.is_valid({**lots, link: 0})
