"""Bayesian unfolding: which model of the noise the counts get, and how far it is believed."""

import warnings
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from qiskit_ntsp.mitigation.belief import (
    angle_between,
    belief_from_counts,
    belief_from_probes,
    toward,
)
from qiskit_ntsp.mitigation.cube import WIDEST_CUBE, on_cube, places
from qiskit_ntsp.mitigation.deconvolution import (
    ROUNDS,
    background_channel,
    deconvolve,
    measured_channel,
)
from qiskit_ntsp.mitigation.estimate import (
    NO_ERRORS_FOUND,
    NO_NOISE,
    TOO_BROAD,
    TOO_SCATTERED,
    Estimate,
    moved,
)
from qiskit_ntsp.mitigation.flip_rates import Learnt, as_flip_rates, learn_rates
from qiskit_ntsp.mitigation.flips import undo_flips
from qiskit_ntsp.mitigation.histogram import (
    Floats,
    Histogram,
    MitigationWarning,
    distribution,
    read_counts,
)
from qiskit_ntsp.mitigation.measured_noise import MeasuredNoise
from qiskit_ntsp.mitigation.peaks import find_peaks

# The fidelity that is put at stake on a guess which the counts cannot confirm, and its angle.
_STAKE = 0.08
_BOLDEST_STEP = float(np.arcsin(_STAKE**0.5))
# The angle, worth 3 % of fidelity, within which two estimates agree.
_LEEWAY = 0.18
# The factor by which flips may exceed given rates and still pass for errors of readout.
_HEADROOM = 3.5
# Shots on one outcome that are no chance, where nearly all the others are distinct.
_CLEAR_PEAK = 5


def unfold(
    counts: Mapping[str, int], flip_rates: ArrayLike | None = None, *, few_outcomes: bool = False
) -> dict[str, float]:
    """The distribution before its errors, by Bayesian unfolding.

    Flip rates are learnt from the counts, and each shot is shared among the observed outcomes
    that it may have come from. Where independent flips do not describe the counts, as after a deep
    circuit, an even background and errors of several bits are removed as far as the counts show
    them, so that a broad distribution stays broad.

    Args:
        counts: Bitstring → number of shots.
        flip_rates: Where to start: `flip_rates[i]` is `(p(1|0), p(0|1))` of bit `i`, and bit 0 is
            the rightmost character. A rate of 0 stays 0.
        few_outcomes: The ideal state has only a few outcomes, as a GHZ or W state has. All else is
            then taken for noise, which ruins a broad state, and `flip_rates` are not needed.

    Returns:
        Bitstring → probability, over some of the observed outcomes.

    Warns:
        MitigationWarning: The raw distribution is returned, for the reason that it gives.
    """
    keys, histogram = read_counts(counts, whole=True)
    width = histogram.bits.shape[1]
    rates = None if flip_rates is None else as_flip_rates(flip_rates)
    if rates is not None and len(rates) != width:
        raise ValueError(f"flip_rates has {len(rates)} pairs, and the outcomes have {width} bits")
    estimate = unfold_histogram(histogram, rates, few_outcomes=few_outcomes)
    if estimate.unchanged:
        warnings.warn(estimate.unchanged, MitigationWarning, stacklevel=2)
    return distribution(keys, estimate.probabilities)


def unfold_histogram(
    histogram: Histogram, noise: MeasuredNoise | Floats | None, *, few_outcomes: bool
) -> Estimate:
    """`noise` is what probes measured, or flip rates, or nothing."""
    order = np.argsort(-histogram.counts, kind="stable")
    ranked = Histogram(histogram.bits[order], histogram.counts[order])
    rates = noise.rates if isinstance(noise, MeasuredNoise) else noise
    least_peak = 2 if few_outcomes else _CLEAR_PEAK
    if ranked.is_scattered and ranked.counts[0] < least_peak:
        error_rate = 0.0 if rates is None else undo_flips(ranked, rates).error_rate
        return Estimate(histogram.probabilities, error_rate, 0, TOO_SCATTERED)
    if few_outcomes:
        peaks = find_peaks(ranked)
        estimate = Estimate(peaks.probabilities, 1 - peaks.intact, peaks.rounds)
    elif rates is not None and not rates.any():
        return Estimate(histogram.probabilities, 0.0, 0, NO_NOISE)
    elif not isinstance(noise, MeasuredNoise):
        estimate = _from_counts(ranked, noise)
    elif ranked.bits.shape[1] <= WIDEST_CUBE:
        estimate = _with_probes_on_few_bits(ranked, noise)
    else:
        estimate = _with_probes_on_many_bits(ranked, noise)
    reason = TOO_SCATTERED if ranked.is_scattered else estimate.unchanged or NO_ERRORS_FOUND
    estimate = estimate.or_raw(ranked, reason)
    return estimate._replace(probabilities=estimate.probabilities[np.argsort(order)])


def _from_counts(ranked: Histogram, given: Floats | None) -> Estimate:
    free = learn_rates(ranked, None, np.inf)
    flips = undo_flips(ranked, free.rates) if given is None else _with_rates(ranked, given, free)
    # Where flips have stripped the peaks of their surroundings, nothing is left to explain.
    if free.belief == 1 and not ranked.is_scattered and _is_sparse(flips.probabilities, ranked):
        return flips
    peaks = find_peaks(ranked)
    belief = belief_from_counts(peaks, ranked)
    if not belief:
        is_blind = given is None and not free.belief
        return Estimate(ranked.probabilities, 0.0, 0, TOO_BROAD) if is_blind else flips
    probabilities, passes = flips.probabilities, flips.passes + peaks.rounds
    if ranked.bits.shape[1] <= WIDEST_CUBE:
        counts = on_cube(ranked.bits, probabilities * ranked.counts.sum())
        if channel := background_channel(counts, belief):
            probabilities = deconvolve(counts, channel)[places(ranked.bits)]
            passes += ROUNDS
    if given is not None:
        # Where readout explains the peaks' neighbours, what lies far from them is the state's own.
        is_readout = min(2 * learn_rates(ranked, given, _HEADROOM).belief, 1)
        belief *= 1 - is_readout * peaks.scrambled
    probabilities = toward(probabilities, peaks.probabilities, belief**2 * _BOLDEST_STEP)
    error_rate = max(flips.error_rate, moved(ranked.probabilities, probabilities))
    return Estimate(probabilities, error_rate, passes)


def _with_rates(ranked: Histogram, given: Floats, free: Learnt) -> Estimate:
    """Given rates are those of readout as a rule, and must not hide the errors of gates."""
    learnt = learn_rates(ranked, given, np.inf)
    estimates = [undo_flips(ranked, learnt.rates)]
    if free.belief and (learnt.excess > 0.05 or not learnt.belief):
        estimates.append(undo_flips(ranked, free.rates * (given > 0)))
    return max(estimates, key=lambda flips: moved(ranked.probabilities, flips.probabilities))


def _with_probes_on_few_bits(ranked: Histogram, noise: MeasuredNoise) -> Estimate:
    raw, channel = ranked.probabilities, measured_channel(noise.errors, noise.rates)
    unfolded = deconvolve(on_cube(ranked.bits, ranked.counts), channel)[places(ranked.bits)]
    # The sparsity prior may finish what deconvolution leaves, but not overrule it.
    flips = _measured_flips(ranked, noise, noise.rates)
    is_narrow = np.median(flips.probabilities / raw) < 0.5
    is_close = angle_between(unfolded, flips.probabilities) < _LEEWAY
    if is_narrow and is_close and moved(raw, flips.probabilities) > moved(raw, unfolded):
        return flips
    # Outcomes seen once stand for those never seen, among which nothing can be traced.
    step = angle_between(raw, unfolded) * raw[ranked.counts > 1].sum()
    return Estimate(toward(raw, unfolded, step), 1 - noise.intact, ROUNDS)


def _with_probes_on_many_bits(ranked: Histogram, noise: MeasuredNoise) -> Estimate:
    flips = _measured_flips(ranked, noise, noise.independent_rates())
    peaks = find_peaks(ranked)
    whole = angle_between(flips.probabilities, peaks.probabilities)
    step = whole * belief_from_probes(peaks, ranked, noise.intact)
    return flips._replace(probabilities=toward(flips.probabilities, peaks.probabilities, step))


def _measured_flips(ranked: Histogram, noise: MeasuredNoise, start: Floats) -> Estimate:
    learnt = learn_rates(ranked, start, noise.headroom)
    return undo_flips(ranked, np.maximum(learnt.rates, start), noise.correlated + 5 * learnt.excess)


def _is_sparse(probabilities: Floats, ranked: Histogram) -> bool:
    """Whether most of the outcomes have lost all of their shots."""
    return bool(np.mean(probabilities < 0.01 * ranked.probabilities) > 2 / 3)
