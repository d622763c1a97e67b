import numpy as np
import pytest

from qiskit_ntsp import generate_batch
from qiskit_ntsp._clock import Clock
from qiskit_ntsp.decomposition.books import Books
from qiskit_ntsp.decomposition.budget import Budget
from qiskit_ntsp.decomposition.context import Context
from qiskit_ntsp.decomposition.incumbent import Incumbent
from qiskit_ntsp.decomposition.whole import Whole


@pytest.mark.parametrize(
    ("waited", "bound", "work", "stops"),
    [
        (300, 0.9, None, True),
        (100, 0.9, None, False),
        (300, 0.801, None, False),
        (300, 0.9, 9, False),
    ],
)
def test_highs_gives_way_only_after_a_long_wait_with_a_wide_gap(waited, bound, work, stops):
    batch, shares, clock = generate_batch(40, seed=1), np.full(40, 0.025), Clock(1_000)
    context = Context(Incumbent(batch, shares), Budget(clock, work), np.random.default_rng(0))
    context.incumbent.payoff = 0.8
    whole = Whole(context, Books(batch, shares), print)
    allowance = whole.task().arguments[-1]
    clock._start -= waited
    whole.give_way(bound)
    assert (allowance.clock.expired, clock.expired) == (stops, False)
