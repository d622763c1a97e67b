from itertools import product

import numpy as np
import pytest
from hypothesis import given

from qiskit_ntsp import Batch, generate_batch, solve
from qiskit_ntsp._choices import SHAPES
from qiskit_ntsp._clock import Clock
from qiskit_ntsp.decomposition.books import Books
from qiskit_ntsp.decomposition.bound import Bound
from qiskit_ntsp.decomposition.budget import Budget
from qiskit_ntsp.decomposition.presolve import Model, presolve
from qiskit_ntsp.decomposition.tightening import with_implied_links
from qiskit_ntsp.encoding.closures import find_closures
from qiskit_ntsp.milp.branching import Tree
from qiskit_ntsp.milp.formulation import formulate
from qiskit_ntsp.milp.highs import run_highs
from qiskit_ntsp.milp.linear import LinearRelaxation
from qiskit_ntsp.milp.relaxation import SolverState
from qiskit_ntsp.settlement.payoff import payoff_shares
from tests import oracles
from tests.batches import documents, payments


def presolved(document):
    batch = Batch.from_dict(document)
    shares = payoff_shares(batch, 0.5)
    program = with_implied_links(formulate(batch, shares), find_closures(batch, shares))
    return presolve(Model.of(program))


def bounds_of(batch, value_weight=0.5):
    """The bound before each of its tasks, and after the last."""
    books = Books(batch, payoff_shares(batch, value_weight), with_parts=True)
    bound = Bound(books, Budget(Clock(), work=0.3), lambda guide: None)
    values = [bound.value]
    while task := bound.task():
        task.on_done(task.function(*task.arguments), task.work)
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


def test_presolve_fixes_merges_tightens_and_drops():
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
    batch = Batch(**document)
    result = presolve(Model.of(formulate(batch, payoff_shares(batch, 0.5))))
    assert (result.column[:2].tolist(), result.offset[:2].tolist()) == ([-1, -1], [0, 1])
    assert result.column[2] == result.column[3]
    assert (result.model.matrix.toarray() / result.model.limit[:, None]).sum(axis=1).tolist() == [
        2,
        2,
    ]


@given(documents())
def test_the_bound_is_never_below_the_optimum(document):
    assert min(bounds_of(Batch(**document))) >= oracles.optimum(document) - 1e-9


@pytest.mark.parametrize(("size", "value_weight"), [(60, 0), (150, 1), (600, 0.5)])
def test_pricing_is_tighter_than_the_relaxation(size, value_weight):
    batch = generate_batch(size, seed=1)
    optimum = solve(batch, solver="exact", value_weight=value_weight).payoff
    _, relaxation, *_, priced = bounds_of(batch, value_weight)
    assert optimum - 1e-9 <= priced < relaxation


@pytest.mark.parametrize("shape", ["squeeze", "payments", "intermediaries"])
def test_branching_lowers_the_bound_and_never_below_the_optimum(shape):
    batch = generate_batch(200, seed=1, shape=shape)
    model = presolved(batch.to_dict()).model
    relaxation = LinearRelaxation(model.in_floats())
    relaxation.solve(Clock())
    tree, root = Tree(relaxation), relaxation.bound
    while tree.can_grow:
        tree.grow(Clock())
    bound = model.constant + tree.bound / relaxation.program.objective_scale
    assert tree.bound < root
    assert bound >= solve(batch, solver="exact").payoff - 1e-9


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("shape", SHAPES[1:])
def test_on_each_shape_the_bound_holds_and_presolve_keeps_the_optimum(shape, seed):
    batch = generate_batch(50, seed=seed, shape=shape)
    optimum = solve(batch, solver="exact").payoff
    assert min(bounds_of(batch)) >= optimum - 1e-9
    model, found = presolved(batch.to_dict()).model, []
    floats = model.in_floats()
    run_highs(floats, Clock(), SolverState(found.append, lambda: None), presolve="off")
    reached = model.objective @ (found[-1] * floats.column_scale) if len(model.upper) else 0
    assert model.constant + reached == pytest.approx(optimum, abs=1e-7)
