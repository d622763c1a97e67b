from itertools import product

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from qiskit_ntsp.milp.cuts import rounding_cuts
from qiskit_ntsp.milp.relaxation import scaled


def cut_of(sizes, upper, limit, values):
    upper, row = np.array(upper, dtype=float), sparse.csr_array([np.array(sizes, dtype=float)])
    program = scaled(
        np.ones(len(upper)), 0 * upper, upper, row, np.array([float(limit)]), upper > -1
    )
    return rounding_cuts(program, np.array([0]), np.array(values, dtype=float))[:2]


@given(st.data(), st.sampled_from([1, 1_000_003]))
def test_no_whole_solution_is_cut_off(data, scale):
    terms = st.tuples(st.integers(-30, 30), st.integers(1, 3), st.floats(0, 1))
    sizes, upper, parts = np.transpose(data.draw(st.lists(terms, min_size=1, max_size=5)))
    sizes, values = sizes * scale + 1, upper * parts
    limit = np.ceil(sizes @ values)
    cuts, limits = cut_of(sizes, upper, limit, values)
    points = np.array(list(product(*(range(int(most) + 1) for most in upper))))
    assert (cuts @ points[points @ sizes <= limit].T <= limits[:, None]).all()


def test_half_of_a_trade_cannot_stand_in_for_the_whole():
    cuts, limits = cut_of([10, 10], [1, 1], 15, [1, 0.5])
    assert cuts.toarray().tolist() == [[1, 1]]
    assert limits.round(6).tolist() == [1]
