"""What a method makes of one histogram, and why it may have left it as it was."""

from typing import NamedTuple

import numpy as np

from qiskit_ntsp.mitigation.histogram import Floats, Histogram

TOO_SCATTERED = (
    "nearly every shot gave a different outcome, so errors cannot be told from the signal and the "
    "raw counts are returned; take more shots or measure fewer qubits"
)
TOO_BROAD = (
    "these counts may be a broad state as well as a noisy narrow one, so the raw counts are "
    "returned; let UnfoldingSampler measure the noise, or give flip_rates or few_outcomes=True"
)
NO_ERRORS_FOUND = "no shot looks like an error of another, so the raw counts are returned"
NO_NOISE = "the error rates, as measured or given, are zero, so the raw counts are returned"


class Estimate(NamedTuple):
    """`unchanged` is the reason why the probabilities are the raw ones, where they are."""

    probabilities: Floats
    error_rate: float
    passes: int
    unchanged: str | None = None

    def or_raw(self, histogram: Histogram, reason: str) -> "Estimate":
        """This estimate, unless it moves less than half a shot and a thousandth of them."""
        raw = histogram.probabilities
        if moved(raw, self.probabilities) >= min(0.5 / histogram.counts.sum(), 1e-3):
            return self
        return self._replace(probabilities=raw, unchanged=reason)


def moved(before: Floats, after: Floats) -> float:
    return float(np.maximum(before - after, 0).sum())
