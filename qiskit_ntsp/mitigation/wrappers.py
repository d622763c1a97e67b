"""The two methods as samplers."""

from collections.abc import Sequence

from numpy.typing import ArrayLike
from qiskit.circuit import QuantumCircuit
from qiskit.primitives import BaseSamplerV2

from qiskit_ntsp._arguments import share
from qiskit_ntsp.mitigation.estimate import NO_ERRORS_FOUND, NO_NOISE, TOO_SCATTERED, Estimate
from qiskit_ntsp.mitigation.flip_rates import as_flip_rates
from qiskit_ntsp.mitigation.histogram import Histogram, Ints
from qiskit_ntsp.mitigation.measured_noise import Reading, measure_noise
from qiskit_ntsp.mitigation.reconstruction import iterate
from qiskit_ntsp.mitigation.sampler import MitigatingSampler
from qiskit_ntsp.mitigation.unfolding import unfold_histogram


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
            return Estimate(histogram.probabilities, error_rate, 0, TOO_SCATTERED)
        probabilities, passes = iterate(histogram, error_rate, literal=self._literal)
        reason = NO_ERRORS_FOUND if error_rate else NO_NOISE
        return Estimate(probabilities, error_rate, passes).or_raw(histogram, reason)


class UnfoldingSampler(MitigatingSampler):
    """Applies `unfold` to the results of any sampler.

    Each circuit adds two calibration PUBs to the job, so that every bit is seen as 0 and as 1.
    They keep the circuit's two-qubit gates, and so measure the errors that come together. A
    result's `metadata["mitigation"]` keeps the raw data and the exact probabilities, and counts
    the extra shots.

    Args:
        sampler: The sampler that runs the circuits.
        flip_rates: `(p(1|0), p(0|1))` for each clbit of the circuits, in the order of
            `circuit.clbits`. If given, nothing is calibrated.
        few_outcomes: Each ideal state has only a few outcomes, as in `unfold`. Nothing is
            calibrated.
    """

    _needs_complement = True

    def __init__(
        self,
        sampler: BaseSamplerV2,
        *,
        flip_rates: ArrayLike | None = None,
        few_outcomes: bool = False,
    ) -> None:
        super().__init__(sampler, calibrate=flip_rates is None and not few_outcomes)
        self._few_outcomes = few_outcomes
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
        given = None if self._flip_rates is None else self._flip_rates[clbits]
        noise = measure_noise(readings, clbits) if readings else given
        return unfold_histogram(histogram, noise, few_outcomes=self._few_outcomes)
