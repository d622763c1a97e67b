"""What the probes of a circuit say of its noise."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qiskit_ntsp._bits import Bytes
from qiskit_ntsp.mitigation.histogram import Floats, Ints

_SKELETON_HEADROOM = 2.0
_LEAST_CORRELATED = 0.1


class Reading(NamedTuple):
    """A probe's ideal clbits, and for each of its shots which clbits were wrong."""

    ideal: Bytes
    errors: Bytes
    has_all_gates: bool


class MeasuredNoise(NamedTuple):
    """The noise of some clbits.

    Args:
        errors: For each shot of the probes, which bits were wrong.
        rates: `(p(1|0), p(0|1))` for each bit.
        headroom: The factor by which the rates learnt from the counts may exceed these.
        correlated: Errors of several bits at once, as a share of all flips.
    """

    errors: Bytes
    rates: Floats
    headroom: float = 1.0
    correlated: float = 0.0

    @property
    def intact(self) -> float:
        """The share of the shots with no error. Never quite 0."""
        return 1 - np.count_nonzero(self.errors.any(axis=1)) / (len(self.errors) + 1)

    def independent_rates(self) -> Floats:
        """The rates, lowered where a bit flips mostly with others, as after a ladder of CNOTs."""
        flips = self.errors.sum(axis=1)
        alone = (self.errors[flips == 1].sum(axis=0) + 1) / (np.count_nonzero(flips == 0) + 1)
        return self.rates * np.minimum(2 * alone / self.rates.mean(axis=1), 1)[:, None]


def measure_noise(readings: Sequence[Reading], clbits: Ints) -> MeasuredNoise:
    flips, shots = np.zeros((2, len(clbits), 2))
    independent = joint = 0.0
    for ideal, all_errors, _ in readings:
        errors, cells = all_errors[:, clbits], (np.arange(len(clbits)), ideal[clbits])
        flipped, total = errors.sum(axis=0), len(errors) + 1
        flips[cells] += flipped
        shots[cells] += len(errors)
        independent -= np.log1p(-(flipped / total)).sum()
        joint -= np.log1p(-errors.any(axis=1).sum() / total)
    if not flips.any():
        return MeasuredNoise(np.zeros((0, len(clbits)), dtype=np.uint8), flips)
    return MeasuredNoise(
        np.vstack([reading.errors[:, clbits] for reading in readings]),
        # One more flip at the mean rate, so that no bit of a noisy device counts as perfect.
        (flips + 1) / (shots + shots.sum() / flips.sum()),
        # Where the very same gates were calibrated, any further spread is the state's own.
        headroom=1.0 if readings[0].has_all_gates else _SKELETON_HEADROOM,
        # Flips that come together spoil fewer shots than independent ones would.
        correlated=_LEAST_CORRELATED + max(1 - joint / independent, 0.0),
    )
