"""The rate at which each bit flips: checked as given, and learnt from the counts."""

import numpy as np
from numpy.typing import ArrayLike

from qiskit_ntsp.mitigation.histogram import Floats


def as_flip_rates(flip_rates: ArrayLike) -> Floats:
    expected = "flip_rates must be one pair (p(1|0), p(0|1)) for each bit"
    try:
        rates = np.array(flip_rates, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{expected}: {error}") from error
    if rates.ndim != 2 or rates.shape[1] != 2:
        raise ValueError(f"{expected}, got the shape {rates.shape}")
    for bit in np.flatnonzero(~((rates >= 0) & (rates <= 1)).all(axis=1)):
        raise ValueError(f"flip_rates[{bit}] must be two numbers from 0 to 1, got {rates[bit]}")
    return rates
