"""Bayesian unfolding under a sparsity prior."""

import warnings
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from qiskit_ntsp.mitigation.flip_rates import as_flip_rates
from qiskit_ntsp.mitigation.histogram import (
    TOO_SCATTERED,
    Floats,
    Histogram,
    MitigationWarning,
    distribution,
    read_counts,
)
from qiskit_ntsp.mitigation.mixture import fit_mixture, log_product


def unfold(counts: Mapping[str, int], flip_rates: ArrayLike | None = None) -> dict[str, float]:
    """The distribution before its bits were flipped."""
    keys, histogram = read_counts(counts, whole=True)
    width = histogram.bits.shape[1]
    rates = np.full((width, 2), 0.01) if flip_rates is None else as_flip_rates(flip_rates)
    if len(rates) != width:
        raise ValueError(f"flip_rates has {len(rates)} pairs, and the outcomes have {width} bits")
    if histogram.is_scattered:
        warnings.warn(TOO_SCATTERED, MitigationWarning, stacklevel=2)
    return distribution(keys, unfold_histogram(histogram, rates)[0])


def unfold_histogram(histogram: Histogram, rates: Floats) -> tuple[Floats, float, int]:
    """The probabilities, the share of shots with an error, and the rounds used."""
    rates = np.minimum(rates, 0.45)
    survival = np.exp(log_product(histogram.words, np.log1p(-rates)))
    result, rounds = histogram.probabilities, 0
    if rates.any() and not histogram.is_scattered:
        order = np.argsort(-histogram.counts, kind="stable")
        ranked = Histogram(histogram.bits[order], histogram.counts[order])
        result[order], rounds = fit_mixture(ranked, rates)
        result /= result.sum()
    return result, float(1 - result @ survival), rounds
