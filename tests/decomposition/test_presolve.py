from itertools import product

import numpy as np
import pytest
from hypothesis import given

from qiskit_ntsp import Batch, generate_batch, solve
from qiskit_ntsp._clock import Clock
from qiskit_ntsp.decomposition.bound import Bound
from qiskit_ntsp.decomposition.presolve import Model, independent_parts, presolve
from qiskit_ntsp.milp.formulation import formulate
from qiskit_ntsp.settlement.ledger import payoff_shares
from tests import oracles
from tests.batches import documents, payments


def presolved(document):
    batch = Batch(**document)
    return presolve(Model.of(formulate(batch, payoff_shares(batch, 0.5))))


def bounds_of(batch, value_weight=0.5):
    """The bound before each of its tasks, and after the last."""
    bound = Bound(batch, payoff_shares(batch, value_weight), Clock(), lambda guide: None)
    values = [bound.value]
    while task := bound.task(np.zeros(len(batch), dtype=bool)):
        task.on_done(task.function(*task.arguments))
        values.append(bound.value)
    assert bound.is_final
    return values


@given(documents())
def test_presolve_never_changes_the_optimum(document):
    result = presolved(document)
    model = result.model
    points = np.array(list(product(*(range(int(most) + 1) for most in model.upper))), dtype=float)
    points = points[(model.matrix @ points.T <= model.limit[:, None]).all(axis=0)]
    best = points[np.argmax(points @ model.objective)]
    assert model.constant + best @ model.objective == pytest.approx(oracles.optimum(document))
    restored = zip(document["transactions"], result.restore(best), strict=False)
    assert oracles.Night(document, {trade["id"] for trade, bit in restored if bit}).can_settle()


def test_presolve_fixes_merges_tightens_drops_and_splits():
    document = payments(
        {"A": 10, "B": 100, "C": 10, "sink": 0},
        *[("A", "sink", 11), ("B", "sink", 1)],
        *[("A", "sink", 3), ("A", "sink", 4), ("A", "sink", 8)],
        *[("C", "sink", 9), ("C", "sink", 2)],
    )
    document["links"] = [
        {"transaction": "T3", "type": "after", "other": "T4"},
        {"transaction": "T4", "type": "after", "other": "T3"},
    ]
    result = presolved(document)
    assert (result.column[:2].tolist(), result.offset[:2].tolist()) == ([-1, -1], [0, 1])
    assert result.column[2] == result.column[3]
    assert (result.model.matrix.toarray() / result.model.limit[:, None]).sum(axis=1).tolist() == [
        2,
        2,
    ]
    assert len(set(independent_parts(result.model)[1])) == 2


@given(documents())
def test_the_bound_is_never_below_the_optimum(document):
    assert min(bounds_of(Batch(**document))) >= oracles.optimum(document) - 1e-9


@pytest.mark.parametrize(("size", "value_weight"), [(60, 0), (150, 1), (600, 0.5)])
def test_pricing_is_tighter_than_the_relaxation(size, value_weight):
    batch = generate_batch(size, seed=1)
    optimum = solve(batch, solver="exact", value_weight=value_weight).payoff
    _, relaxation, *_, priced = bounds_of(batch, value_weight)
    assert optimum - 1e-9 <= priced < relaxation
