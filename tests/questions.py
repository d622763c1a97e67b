"""What the tests of the analyst's questions share."""

import copy
import random
from decimal import Decimal
from functools import cache
from pathlib import Path

from qiskit_ntsp import Batch, generate_batch, read_batch, solve
from qiskit_ntsp._choices import SHAPES
from qiskit_ntsp.settlement.checking import conclude
from qiskit_ntsp.settlement.choice import Choice
from qiskit_ntsp.settlement.rules import valid_pledges
from tests import oracles

CASES = Path(__file__).parent / "data" / "questions"
EVERY_SHAPE = SHAPES[1:]


def case(name):
    batch = read_batch(CASES / f"{name}.json")
    return batch, solve(batch, solver="exact")


def solved(document):
    return (batch := Batch.from_dict(document)), solve(batch, solver="exact")


@cache
def market(shape, features, size=80):
    batch = generate_batch(size, seed=3, shape=shape, features=features)
    return batch, solve(batch, solver="hybrid", work_limit=0.03, seed=1, workers=1)


def lots_for(batch, choice, proposed):
    """The pledges with which the exact check accepts the choice."""
    pledges = valid_pledges(batch, choice, proposed)
    assert pledges is not None
    return {batch.collateral_links.id[link]: count for link, count in pledges.items()}


def roughly_solved(document, seed):
    """Optimal for other weights, and now and then empty, so that all kinds of failure occur."""
    rng, batch = random.Random(seed), Batch.from_dict(document)
    if rng.random() < 0.15:
        return batch, conclude(batch, Choice.nothing(len(batch)), solver="none", value_weight=0.5)
    return batch, solve(batch, solver="exact", value_weight=rng.choice([0, 0.5, 1]))


def supplied(document, *supplies):
    """A batch's content with more on some accounts. A supply is `(account, security, size)`."""
    document = copy.deepcopy(document)
    for account, security, size in supplies:
        if security is None:
            (record,) = (a for a in document["cash_accounts"] if a["id"] == account)
            record["balance"] = str(Decimal(str(record["balance"])) + Decimal(size))
            continue
        key, positions = {"account": account, "security": security}, document["positions"]
        record = next((p for p in positions if key.items() <= p.items()), None)
        if record is None:
            positions.append(record := {**key, "quantity": 0})
        record["quantity"] = str(Decimal(str(record["quantity"])) + Decimal(size))
    return document


def with_added(document, settlement, names):
    """The oracle's night in which these settle too, and the rest of each part that they forbid."""
    whole = {*settlement.settled, *names}
    while True:
        parts = {name: q for name, q in settlement.partial.items() if name not in whole}
        night = oracles.Night(document, whole, parts)
        if not (forbidden := [name for name in parts if not night._may_split(night.trades[name])]):
            return night
        whole.add(forbidden[0])


def linked(document, settlement, name):
    """It and the failed transactions without which it cannot settle."""
    names, links = {name}, oracles.Night(document, ()).links
    pairs = [(k["transaction"], k["other"]) for k in links if k["type"] != "before"]
    pairs += [(k["other"], k["transaction"]) for k in links if k["type"] != "after"]
    while more := {b for a, b in pairs if a in names} - names - {*settlement.settled}:
        names |= more
    return names
