"""How far counts may be taken for a few peaks and their errors. Each figure is from 0 to 1."""

import numpy as np

from qiskit_ntsp.mitigation.histogram import Floats, Histogram
from qiskit_ntsp.mitigation.peaks import Peaks

_LEAST_BELIEF = 0.05
# The height of a rival, beside a typical high count.
_RIVAL = 0.4


def belief_from_counts(peaks: Peaks, ranked: Histogram) -> float:
    """High where the peaks are few, and noise that treats all bits alike explains the rest."""
    outcomes = len(ranked.counts)
    # A few outcomes fit the model by chance, so they must fit it more closely.
    tolerance = min(outcomes / 100, np.log2(outcomes + 1) / 12, 1)
    belief = (1 - min(peaks.misfit / tolerance, 1) ** 2) * _fewness(peaks, ranked)
    return float(belief) if belief >= _LEAST_BELIEF else 0.0


def belief_from_probes(peaks: Peaks, ranked: Histogram, intact: float) -> float:
    """High where the probes, with this share of intact shots, lost as many as the peaks did."""
    on_peaks = peaks.intact / intact
    accounted = np.log(intact) / min(np.log(peaks.intact), -1e-9)
    # Both ways, since either ratio is near 1 for any state: one at low noise, the other at high.
    # A fit of very many peaks has only run out of them.
    is_few = np.count_nonzero(peaks.probabilities) ** 2 <= 2 * len(ranked.counts)
    return is_few * float(np.clip(5 * (min(on_peaks, accounted) - 0.95), 0, 1))


def _fewness(peaks: Peaks, ranked: Histogram) -> float:
    excess = (ranked.counts - np.median(ranked.counts)).clip(0)
    # The fit may keep a few of many rivals, so the high counts are numbered without it too.
    rivals = np.count_nonzero(excess * (excess**3).sum() >= _RIVAL * (excess**4).sum())
    crowding = max(np.count_nonzero(peaks.probabilities), rivals) ** 2 / len(excess)
    return float(1 / (1 + crowding**2))


def angle_between(first: Floats, second: Floats) -> float:
    """The angle whose squared cosine is the Hellinger fidelity."""
    return float(np.arccos(min(np.sqrt(first * second).sum(), 1.0)))


def toward(start: Floats, goal: Floats, angle: float) -> Floats:
    """A step of at most `angle` on the shortest path from one distribution to another."""
    whole = angle_between(start, goal)
    if angle <= 0 or whole <= angle:
        return goal if angle > 0 else start
    result = (np.sin(whole - angle) * np.sqrt(start) + np.sin(angle) * np.sqrt(goal)) ** 2
    return result / result.sum()
