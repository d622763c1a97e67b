"""Undoes any pattern of errors on a few bits, whether it was measured or read from the counts."""

from typing import NamedTuple

import numpy as np

from qiskit_ntsp._bits import Bytes
from qiskit_ntsp.mitigation.cube import convolve, flip_spectrum, on_cube, on_each_bit, spectrum
from qiskit_ntsp.mitigation.histogram import Floats

ROUNDS = 30
# A probe in a basis state is blind to 3 of a two-qubit gate's 15 Pauli errors, for 12 that it sees.
_UNSEEN = 3 / 12
_PRIOR_STRENGTH = 1.5


class Channel(NamedTuple):
    """Errors blind to the state, as a spectrum; then each bit's surplus of 1 → 0 over 0 → 1."""

    spectrum: Floats
    decay: Floats


def measured_channel(errors: Bytes, rates: Floats) -> Channel:
    """From the wrong bits of each shot of probes that held every bit as 0 and as 1 alike."""
    decay = np.clip(rates[:, 1] - rates[:, 0], -0.5, 0.5)
    # Decay is in the probes' errors as flips of half its rate.
    patterns = convolve(on_cube(errors), 1 / flip_spectrum(np.abs(decay) / 2)).clip(1e-9)
    patterns /= patterns.sum()
    lone = patterns[1 << np.arange(len(decay))].sum() / patterns[0]
    # Errors of several bits come from gates, and so measure the phase errors that went unseen.
    unseen = _UNSEEN * max(-np.log(patterns[0]) - lone, 0.0)
    return Channel(spectrum(patterns) * _scrambling(len(decay), unseen), decay)


def background_channel(counts: Floats, belief: float) -> Channel | None:
    """The gate errors that would leave the even background under these counts, if there is one."""
    width = len(counts).bit_length() - 1
    share = belief * background_share(counts)
    return Channel(_scrambling(width, -np.log1p(-share)), np.zeros(width)) if share else None


def background_share(counts: Floats) -> float:
    """A cautious figure for the share of the shots that is spread evenly over all outcomes.

    It is read from the third of the outcomes with the emptiest surroundings, so that their own
    counts had no part in the choice. A state's own weights vary at least as much as their mean, as
    those of a random circuit do, so what the mean has above the deviation is background.
    """
    distances = np.bitwise_count(np.arange(len(counts)))
    surroundings = convolve(counts, spectrum(np.where(distances, 0.2**distances, 0)))
    low = counts[np.argsort(surroundings, kind="stable")[: len(counts) // 3 + 1]]
    mean, error = low.mean(), low.mean() / np.sqrt(len(low))
    deviation = np.sqrt(max(low.var() - mean, 0.0) + error)
    # A handful of weights can be alike by chance, and their deviation is then no guide.
    margin = error * (1 + 8 / len(low))
    return float(np.clip((mean - deviation - margin) / counts.mean(), 0, 0.9))


def _scrambling(width: int, errors: float) -> Floats:
    """A shot's mean of errors that leave it random, and as many that flip one bit."""
    result = np.exp(-errors) * flip_spectrum(np.full(width, -np.expm1(-2 * errors / width) / 2))
    result[0] = 1
    return result


def deconvolve(counts: Floats, channel: Channel) -> Floats:
    """The probabilities of the observed outcomes before the channel, by Richardson-Lucy.

    Undoing noise amplifies shot noise. So every weight has a gamma prior, whose shape follows from
    how much the counts vary beyond chance: strong for a flat state, and nothing for a sparse one.
    """
    down, up = channel.decay.clip(0), (-channel.decay).clip(0)
    forward = np.ascontiguousarray(np.array([[1 - up, down], [up, 1 - down]]).transpose(2, 0, 1))
    backward = np.ascontiguousarray(forward.transpose(0, 2, 1))
    mean = counts.mean()
    variance = max(counts.var() - mean, mean * np.sqrt(2 / len(counts)))
    kept_variance = np.mean((channel.spectrum * flip_spectrum((up + down) / 2)) ** 2)
    shape = _PRIOR_STRENGTH * mean**2 * kept_variance / variance
    weights = counts + shape
    for _ in range(ROUNDS):
        expected = on_each_bit(convolve(weights, channel.spectrum), forward).clip(1e-9)
        support = convolve(on_each_bit(counts / expected, backward), channel.spectrum)
        weights = weights * support.clip(0) + shape
    weights[counts == 0] = 0
    return weights / weights.sum()
