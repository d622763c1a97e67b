"""The two methods as samplers."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from qiskit.circuit import QuantumCircuit
from qiskit.primitives import BaseSamplerV2

from qiskit_ntsp._arguments import share
from qiskit_ntsp.mitigation.flip_rates import as_flip_rates
from qiskit_ntsp.mitigation.histogram import Histogram, Ints
from qiskit_ntsp.mitigation.reconstruction import iterate
from qiskit_ntsp.mitigation.sampler import Estimate, MitigatingSampler, Reading
from qiskit_ntsp.mitigation.unfolding import Noise, unfold_histogram

_SKELETON_HEADROOM = 2.0
_LEAST_CORRELATED = 0.1


class IHammerSampler(MitigatingSampler):
    """Applies `ihammer` to the results of any sampler.

    Each circuit adds one calibration PUB to the job. A result's `metadata["mitigation"]` keeps
    the raw data and the exact probabilities.

    Args:
        sampler: The sampler that runs the circuits.
        error_rate: The share of shots with an error in any bit. If given, nothing is calibrated.
        literal: The paper's stopping rule, as in `ihammer`.
    """

    def __init__(
        self, sampler: BaseSamplerV2, *, error_rate: float | None = None, literal: bool = False
    ) -> None:
        super().__init__(sampler, calibrate=error_rate is None)
        self._error_rate = None if error_rate is None else share("error_rate", error_rate)
        self._literal = literal

    def _estimate(
        self, histogram: Histogram, clbits: Ints, readings: Sequence[Reading]
    ) -> Estimate:
        error_rate = self._error_rate or 0.0
        if readings:
            error_rate = float(readings[0].errors[:, clbits].any(axis=1).mean())
        if histogram.is_scattered:
            return Estimate(histogram.probabilities, error_rate, 0)
        probabilities, passes = iterate(histogram, error_rate, literal=self._literal)
        return Estimate(probabilities, error_rate, passes)


class UnfoldingSampler(MitigatingSampler):
    """Applies `unfold` to the results of any sampler.

    Each circuit adds two calibration PUBs to the job, so that every bit is seen as 0 and as 1.
    A result's `metadata["mitigation"]` keeps the raw data and the exact probabilities.

    Args:
        sampler: The sampler that runs the circuits.
        flip_rates: `(p(1|0), p(0|1))` for each clbit of the circuits, in the order of
            `circuit.clbits`. If given, nothing is calibrated.
    """

    _needs_complement = True

    def __init__(self, sampler: BaseSamplerV2, *, flip_rates: ArrayLike | None = None) -> None:
        super().__init__(sampler, calibrate=flip_rates is None)
        self._flip_rates = None if flip_rates is None else as_flip_rates(flip_rates)

    def _check(self, index: int, circuit: QuantumCircuit) -> None:
        if self._flip_rates is not None and len(self._flip_rates) != circuit.num_clbits:
            raise ValueError(
                f"flip_rates has {len(self._flip_rates)} pairs, and the circuit of PUB {index} has "
                f"{circuit.num_clbits} clbits"
            )

    def _estimate(
        self, histogram: Histogram, clbits: Ints, readings: Sequence[Reading]
    ) -> Estimate:
        given = self._flip_rates
        noise = _measured_noise(readings, clbits) if given is None else Noise(given[clbits])
        return Estimate(*unfold_histogram(histogram, noise))


def _measured_noise(readings: Sequence[Reading], clbits: Ints) -> Noise:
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
        return Noise(flips)
    return Noise(
        # One more flip at the mean rate, so that no bit of a noisy device counts as perfect.
        (flips + 1) / (shots + shots.sum() / flips.sum()),
        # Where the very same gates were calibrated, any further spread is the state's own.
        headroom=1.0 if readings[0].has_all_gates else _SKELETON_HEADROOM,
        may_fall=False,
        # Flips that come together spoil fewer shots than independent ones would.
        correlated=_LEAST_CORRELATED + max(1 - joint / independent, 0.0),
    )
