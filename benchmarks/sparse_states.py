"""The states of the paper's Fig. 4, and their counts under synthetic flips."""

from collections import Counter
from itertools import product

import numpy as np

from qiskit_ntsp.mitigation.histogram import bitstrings

SHOTS = 10_000


def sparse_state(width, rng):
    """The paper's Fig. 4: eight angles at π/3. Returns them, the outcomes and their odds."""
    active = rng.choice(width, 8, replace=False)
    bits = np.zeros((256, width), dtype=np.uint8)
    bits[:, active] = list(product((0, 1), repeat=8))
    odds = np.where(bits[:, active], 0.25, 0.75).prod(axis=1)
    bits[:, 1::2] ^= bits[:, 0:-1:2]
    bits[:, 2::2] ^= bits[:, 1:-1:2]
    return np.isin(np.arange(width), active) * np.pi / 3, bits, odds


def synthetic_run(width, level, seed):
    """Counts, the ideal, and the calibration that two more runs of equal shots give."""
    rng = np.random.default_rng([width, round(1000 * level), seed])
    _, outcomes, odds = sparse_state(width, rng)
    rates = level * rng.uniform(0.5, 1.5, (width, 2))
    bits = outcomes[rng.choice(256, SHOTS, p=odds)]
    bits ^= rng.random(bits.shape) < np.where(bits, rates[:, 1], rates[:, 0])
    errors = rng.random((SHOTS, width, 2)) < rates
    ideal = dict(zip(bitstrings(outcomes), odds, strict=True))
    return Counter(bitstrings(bits)), ideal, errors.mean(axis=0), errors[..., 0].any(axis=1).mean()
