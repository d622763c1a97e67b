"""Opening balances as participants would bring them: by what each owes, and not by any answer."""

from dataclasses import dataclass, replace

import numpy as np

from qiskit_ntsp._arrays import Ints
from qiskit_ntsp.settlement.batch import Batch, assemble, closing_ledger
from qiskit_ntsp.settlement.choice import Choice


@dataclass(frozen=True)
class Means:
    """What participants have, against their *need*: the net outflow if every trade settled.

    Attributes:
        cash: The range of a bank's cash, as a share of its need.
        credit: That of a credit line's limit, likewise.
        covered: The share of positions that hold their need. The others hold a random part of it.
    """

    cash: tuple[float, float] = 0.6, 1.2
    credit: tuple[float, float] = 0.1, 0.5
    covered: float = 0.8


def funded(batch: Batch, means: Means, rng: np.random.Generator) -> Batch:
    """Whoever only passes on what it gets has no need, and so opens with nothing."""
    ledger = closing_ledger(batch, Choice.whole(np.ones(len(batch), dtype=bool)))
    cash, held = np.maximum(0, -ledger.cash), np.maximum(0, -ledger.held)
    lot_size = batch.securities.lot_size[batch.positions.security]
    part = _share(held // lot_size, (0, 1), rng) * lot_size
    quantity = np.where(rng.random(len(held)) < means.covered, held, part)
    lines = batch.credit_lines
    return assemble(
        batch,
        positions=replace(batch.positions, quantity=quantity * ~batch.positions.issuer),
        cash_accounts=replace(batch.cash_accounts, balance=_share(cash, means.cash, rng)),
        credit_lines=replace(lines, limit=_share(cash[lines.cash_account], means.credit, rng)),
    )


def _share(need: Ints, ends: tuple[float, float], rng: np.random.Generator) -> Ints:
    return (need * rng.uniform(*ends, len(need))).astype(np.int64)
