"""What the mitigating samplers share: calibration, the job, and the shape of the result."""

import warnings
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.primitives import (
    BasePrimitiveJob,
    BaseSamplerV2,
    BitArray,
    DataBin,
    PrimitiveResult,
    SamplerPubLike,
    SamplerPubResult,
)
from qiskit.primitives.containers.sampler_pub import SamplerPub

from qiskit_ntsp.circuits.backends import backend_of
from qiskit_ntsp.circuits.memory import CircuitMemory
from qiskit_ntsp.mitigation.calibration import (
    SKELETON,
    ZERO_PARAMETERS,
    Calibration,
    calibration_for,
)
from qiskit_ntsp.mitigation.estimate import NO_NOISE, TOO_BROAD, TOO_SCATTERED, Estimate
from qiskit_ntsp.mitigation.histogram import (
    Histogram,
    Ints,
    MitigationWarning,
    bitstrings,
    distribution,
)
from qiskit_ntsp.mitigation.job import MitigatedJob
from qiskit_ntsp.mitigation.measured_noise import Reading
from qiskit_ntsp.mitigation.registers import Registers, Shots


@dataclass(frozen=True)
class _Known:
    """A circuit seen before, and how it is calibrated."""

    registers: Registers
    calibration: Calibration

    def readings(self, raw: PrimitiveResult, place: int) -> list[Reading]:
        """What the probes gave, whose results start at `place`."""
        has_all_gates = self.calibration.kind == ZERO_PARAMETERS
        return [
            Reading(
                probe.outcome, self.registers.read(raw[at].data)[0] ^ probe.outcome, has_all_gates
            )
            for at, probe in enumerate(self.calibration.probes, start=place)
        ]


class MitigatingSampler(BaseSamplerV2):
    """A sampler around another. A subclass gives the method for one histogram."""

    _needs_complement = False

    def __init__(self, sampler: BaseSamplerV2, *, calibrate: bool) -> None:
        if isinstance(sampler, type) or not isinstance(sampler, BaseSamplerV2):
            raise TypeError(f"sampler must be a BaseSamplerV2, got {sampler!r}")
        self._sampler = sampler
        self._calibrate = calibrate
        self._known: CircuitMemory[_Known] = CircuitMemory()
        self._skeletons: CircuitMemory[Calibration] = CircuitMemory()

    @property
    def sampler(self) -> BaseSamplerV2:
        """The inner sampler."""
        return self._sampler

    @property
    def backend(self) -> Any:
        """The inner sampler's `backend`, which is a method on Runtime's sampler."""
        return self._sampler.backend

    @property
    def default_shots(self) -> Any:
        """The inner sampler's `default_shots`, which Runtime's sampler keeps in its options."""
        inner = self._sampler
        return (inner if hasattr(inner, "default_shots") else inner.options).default_shots

    @property
    def options(self) -> Any:
        """The inner sampler's `options`."""
        return self._sampler.options

    @options.setter
    def options(self, options: Any) -> None:
        self._sampler.options = options

    def run(self, pubs: Iterable[SamplerPubLike], *, shots: int | None = None) -> BasePrimitiveJob:
        """Submit the PUBs, followed by their calibration, as one job of the inner sampler."""
        coerced = [SamplerPub.coerce(pub, shots) for pub in pubs]
        for index, pub in enumerate(coerced):
            self._check(index, pub.circuit)
        sent = list(coerced)
        plans: list[tuple[_Known, int]] = []
        places: dict[tuple[int, int | None], int] = {}
        recalled = self._known.recall((pub.circuit for pub in coerced), self._prepare)
        for pub, known in zip(coerced, recalled, strict=True):
            key = (id(known.calibration), pub.shots)
            if key not in places:
                places[key] = len(sent)
                sent += [probe.pub(pub.shots) for probe in known.calibration.probes]
            plans.append((known, places[key]))
        return MitigatedJob(self._sampler.run(sent, shots=shots), partial(self._finish, plans))

    def _check(self, index: int, circuit: QuantumCircuit) -> None:
        """Refuse a circuit before anything is paid for."""

    @abstractmethod
    def _estimate(
        self, histogram: Histogram, clbits: Ints, readings: Sequence[Reading]
    ) -> Estimate:
        """Mitigate the outcomes of these clbits."""

    def _prepare(self, circuit: QuantumCircuit) -> _Known:
        registers, calibration = Registers(circuit), Calibration()
        if self._calibrate and circuit.cregs and registers.written.any():
            target = getattr(backend_of(self._sampler), "target", None)
            calibration = calibration_for(circuit, target, with_complement=self._needs_complement)
        if calibration.kind == SKELETON:
            # Circuits that differ only in their bound angles have the same skeleton.
            (calibration,) = self._skeletons.recall(
                [calibration.probes[0].circuit], lambda _: calibration
            )
        return _Known(registers, calibration)

    def _finish(self, plans: Sequence[tuple[_Known, int]], raw: PrimitiveResult) -> PrimitiveResult:
        results, counted = [], set()
        for index, (known, place) in enumerate(plans):
            readings = known.readings(raw, place)
            # Probes that several PUBs share count for the first, so that the sum is the job's.
            extra = 0 if place in counted else sum(len(reading.errors) for reading in readings)
            if readings:
                counted.add(place)
            results.append(self._mitigate(raw[index], known, readings, extra))
        reports = [result.metadata["mitigation"] for result in results]
        reasons = {reason for report in reports for reason in np.ravel(report["unchanged"])}
        # Without noise the raw counts are the right answer, which is no cause for a warning.
        for reason in sorted(reasons - {None, NO_NOISE}):
            warnings.warn(str(reason), MitigationWarning, stacklevel=3)
        return PrimitiveResult(results, metadata=raw.metadata)

    def _mitigate(
        self, result: SamplerPubResult, known: _Known, readings: Sequence[Reading], extra_shots: int
    ) -> SamplerPubResult:
        raw = result.data
        fields = known.registers.fields(raw)
        joined = [clbit for clbits in fields.values() for clbit in clbits]
        arrays = {name: raw[name].array.copy() for name in fields}
        shape = next((raw[name].shape for name in fields), raw.shape)
        report = {
            "probabilities": np.full(shape, None, dtype=object),
            "error_rate": np.zeros(shape),
            "passes": np.zeros(shape, dtype=np.int64),
            "trusted": np.ones(shape, dtype=bool),
            "unchanged": np.full(shape, None, dtype=object),
        }
        for point in np.ndindex(shape):
            bits, clbits = known.registers.read(raw, point)
            if not len(bits):
                continue
            shots = Shots(bits[:, clbits])
            estimate = Estimate(shots.histogram.probabilities, 0.0, 0, NO_NOISE)
            if len(clbits):
                estimate = self._estimate(shots.histogram, clbits, readings)
            source = shots.redrawn(estimate.probabilities)
            for array in arrays.values():
                array[point] = array[point][source]
            keys = bitstrings(bits[shots.examples][:, joined])
            report["probabilities"][point] = distribution(keys, estimate.probabilities)
            report["error_rate"][point] = estimate.error_rate
            report["passes"][point] = estimate.passes
            report["trusted"][point] = estimate.unchanged not in (TOO_SCATTERED, TOO_BROAD)
            report["unchanged"][point] = estimate.unchanged
        mitigated = {name: BitArray(array, raw[name].num_bits) for name, array in arrays.items()}
        mitigation = {
            "raw": raw,
            "calibration": known.calibration.kind,
            "calibration_shots": extra_shots,
            **{name: values if shape else values.item() for name, values in report.items()},
        }
        data = DataBin(**{**dict(raw.items()), **mitigated}, shape=raw.shape)
        return SamplerPubResult(data, {**result.metadata, "mitigation": mitigation})
