from functools import reduce

import numpy as np
import pytest
from qiskit.quantum_info import Statevector
from scipy.linalg import expm

from qiskit_ntsp.circuits.qaoa import QaoaCircuit, linear_ramp
from qiskit_ntsp.cost.scores import Scores
from qiskit_ntsp.cost.stand_in import fit_stand_in

SIZE = 5
BITS = (np.arange(2**SIZE)[:, None] >> np.arange(SIZE) & 1).astype(np.uint8)


def probabilities(form, *arguments):
    return Statevector(form.circuit().assign_parameters(form.angles(*arguments))).probabilities()


@pytest.mark.parametrize("reach", [1, 3])
def test_the_circuit_is_the_evolution_under_the_kept_couplings(reach):
    rng = np.random.default_rng(1)
    start, slopes, couplings = rng.uniform(0, 3, SIZE), rng.normal(size=SIZE), rng.random((5, 5))
    schedule = rng.random((2, 2))
    shifted = BITS - np.sin(start / 2) ** 2
    kept = np.triu(couplings, 1) - np.triu(couplings, reach + 1)
    merit = shifted @ slopes + np.einsum("ki,ij,kj->k", shifted, kept, shifted)
    # Qubit 0 is the last factor.
    state = reduce(np.kron, [[np.cos(it / 2), np.sin(it / 2)] for it in start[::-1]])
    axes = [np.array([[np.cos(it), np.sin(it)], [np.sin(it), -np.cos(it)]]) for it in start[::-1]]
    for gamma, beta in schedule:
        mixer = reduce(np.kron, [expm(1j * beta * axis) for axis in axes])
        state = mixer @ (np.exp(1j * gamma * merit) * state)
    found = probabilities(QaoaCircuit(SIZE, 2, reach), start, slopes, couplings, schedule)
    assert found == pytest.approx(abs(state) ** 2)


def test_the_seating_brings_a_path_of_couplings_within_reach():
    path, couplings = [3, 0, 4, 1, 2], np.zeros((SIZE, SIZE))
    couplings[path[:-1], path[1:]] = [1, -5, 2, -1]
    couplings += couplings.T
    seats = QaoaCircuit(SIZE, 1, reach=1).seating(couplings)
    assert np.diag(couplings[np.ix_(seats, seats)], 1).all()


def test_the_stand_in_of_a_quadratic_is_that_quadratic():
    rng = np.random.default_rng(2)
    matrix, odds = np.triu(rng.normal(size=(SIZE, SIZE))), rng.random(SIZE)

    def score(bits):
        objective = np.einsum("ki,ij,kj->k", bits, matrix, bits)
        return Scores(objective, 0 * objective, np.ones(len(bits), dtype=bool))

    fit, shifted = fit_stand_in(score, odds, 2, rng), BITS - odds
    merit = shifted @ fit.slopes + np.einsum("ki,ij,kj->k", shifted, fit.couplings, shifted) / 2
    assert np.corrcoef(merit, score(BITS).objective)[0, 1] == pytest.approx(1)


def test_the_ramp_moves_shots_to_outcomes_that_meet_the_constraints():
    def score(bits):  # no two neighbours may both be chosen
        breaches = (bits[:, 1:] & bits[:, :-1]).sum(axis=1)
        return Scores(bits.sum(axis=1) / SIZE, 0.02 * breaches, breaches == 0)

    fit = fit_stand_in(score, np.full(SIZE, 0.5), 16, np.random.default_rng(1))
    start, form, ramp = np.full(SIZE, np.pi / 2), QaoaCircuit(SIZE, 4), linear_ramp(4, 1.5, 0.8)
    coupled, apart = (
        probabilities(form, start, fit.slopes, share * fit.couplings, ramp) for share in (1, 0)
    )
    assert coupled[score(BITS).valid].sum() > 2 * score(BITS).valid.mean()
    assert coupled[0b10101] > 2 * apart[0b10101]
