from itertools import product

import highspy
import numpy as np
import pytest
from hypothesis import given, settings
from qiskit_optimization.translators import from_docplex_mp

from qiskit_ntsp import Batch, generate_batch, solve, to_docplex, to_quadratic_program
from tests import oracles
from tests.batches import documents, payments

TRANSLATIONS = {
    "quadratic_program": to_quadratic_program,
    "docplex": lambda batch, **options: from_docplex_mp(to_docplex(batch, **options)),
}


def feasible_choices(problem, transactions):
    """By brute force in integers. A carry follows from its row, so it is set and not searched."""
    free = [v for v in problem.variables if not v.name.startswith("carry")]
    ranges = [range(int(v.lowerbound), int(v.upperbound) + 1) for v in free]
    rows = [
        (sorted((k, int(a)) for k, a in row.linear.to_dict().items()), int(row.rhs))
        for row in problem.linear_constraints
    ]

    def is_feasible(values):
        for terms, limit in rows:
            total = sum(a * values[k] for k, a in terms if k < len(values))
            if terms and terms[-1][0] == len(values):
                values.append(-((total - limit) // terms[-1][1]))
            elif total > limit:
                return False
        return True

    return {x[:transactions] for x in product(*ranges) if is_feasible(list(x))}


@pytest.mark.parametrize("translation", TRANSLATIONS)
@settings(max_examples=40)
@given(documents(most=4))
def test_a_translation_agrees_with_brute_force(translation, document):
    problem = TRANSLATIONS[translation](Batch(**document), value_weight=0.3)
    size = len(document["transactions"])
    feasible = feasible_choices(problem, size)
    assert problem.objective.sense.name == "MAXIMIZE"
    for bits, chosen in oracles.outcomes(document):
        assert (bits in feasible) == oracles.Night(document, chosen).can_settle()
        x = np.pad(bits, (0, problem.get_num_vars() - size))
        assert problem.objective.evaluate(x) == pytest.approx(oracles.payoff(document, chosen, 0.3))


def optimum_of_lp_file(batch, path):
    to_docplex(batch).export_as_lp(str(path))
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    return highs.getObjectiveValue(), highs.getNumCol()


def test_an_lp_file_has_the_batch_s_optimum(tmp_path):
    batch = generate_batch(30, seed=2)
    optimum, _ = optimum_of_lp_file(batch, tmp_path / "model.lp")
    assert optimum == pytest.approx(solve(batch, solver="exact").payoff, abs=1e-6)


def test_any_identifier_survives_an_lp_file(tmp_path):
    names = ["a b", "a_b", "a-b", "1e5", "End", "x\n>= 3", "\\ <b>", "é€𝄞", "z" * 300, "z" * 301]
    document = payments({"A: <= 1": 3, "B": 0}, *[("A: <= 1", "B", 1)] * len(names))
    for trade, name in zip(document["transactions"], names, strict=True):
        trade["id"] = name
    optimum, columns = optimum_of_lp_file(Batch(**document), tmp_path / "model.lp")
    assert (optimum, columns) == (pytest.approx(0.3), len(names))
