"""From angles to counted outcomes: the circuits, the sampler and the mitigation of one run."""

import math
import sys
from functools import cached_property

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.primitives import BaseSamplerV2, BitArray, SamplerPubResult

from qiskit_ntsp._arrays import Floats, Ints
from qiskit_ntsp._bits import Bytes, distinct
from qiskit_ntsp._clock import Clock
from qiskit_ntsp.circuits.compact import CompactCircuit
from qiskit_ntsp.circuits.qaoa import QaoaCircuit
from qiskit_ntsp.circuits.size import circuit_size, two_qubit_errors
from qiskit_ntsp.devices.connection import Connection
from qiskit_ntsp.devices.usage import JobSize
from qiskit_ntsp.mitigation import IHammerSampler, UnfoldingSampler
from qiskit_ntsp.mitigation.sampler import MitigatingSampler
from qiskit_ntsp.optimizers.options import REGISTER, Form, Options

_Counted = tuple[Bytes, Ints, Ints | None]  # outcomes, raw counts, mitigated counts
_AFFORDABLE_ERRORS = 0.25  # in an average shot


class Sampling:
    """Nothing is transpiled, printed or opened before the first job.

    Args:
        options: The optimizer's.
        seed: That of the default sampler.
        jobs: The most that will be asked for.
        cap: In seconds of device time, where the options have none.
        padded_width: The width of the one circuit on whose first qubits all narrower ones run.
    """

    def __init__(
        self,
        options: Options,
        seed: int,
        jobs: float,
        *,
        cap: float = math.inf,
        padded_width: int = 0,
    ) -> None:
        cap = options.max_device_seconds or cap
        self.connection = Connection(options.backend, job_size(options), cap)
        self._options, self._seed, self._jobs = options, seed, jobs
        self._padded_width = padded_width
        self._circuits: dict[Form, tuple[QuantumCircuit, list[int]]] = {}
        self._errors: dict[Form, float] = {}
        self._has_announced = False

    def draw(self, form: Form, angles: Floats, clock: Clock) -> _Counted:
        if isinstance(form, QaoaCircuit | CompactCircuit):
            self._announce(form)
        width = form.num_qubits if isinstance(form, QaoaCircuit | CompactCircuit) else form
        spare = max(0, self._padded_width - width)
        circuit, used = self._transpiled(width + spare if spare else form)
        values = np.concatenate([angles, np.zeros(spare)])[used]
        return _counted(self.connection.sample(self._sampler, (circuit, values), clock), width)

    def is_affordable(self, form: Form) -> bool:
        """Whether most shots pass the device's two-qubit gates without an error."""
        if (backend := self._options.backend) is not None and form not in self._errors:
            self._errors[form] = two_qubit_errors(self._transpiled(form)[0], backend.target)
        return self._errors.get(form, 0) <= _AFFORDABLE_ERRORS

    def size(self, form: Form) -> dict[str, int]:
        """Of the circuit as the sampler gets it."""
        return circuit_size(self._transpiled(form)[0])

    def _announce(self, form: Form) -> None:
        if self._options.backend is not None and not self._has_announced:
            line = "circuit: {qubits} qubits, depth {depth:,}, {two_qubit_gates:,} two-qubit gates"
            print(line.format(**self.size(form)), file=sys.stderr, flush=True)
        self._has_announced = True

    def _transpiled(self, form: Form) -> tuple[QuantumCircuit, list[int]]:
        if form not in self._circuits:
            logical = self._options.logical_circuit(form)
            circuit = self._options.transpiled(logical)
            # A transpiler may drop a parameter that has no effect on the outcomes.
            places = {parameter: at for at, parameter in enumerate(logical.parameters)}
            self._circuits[form] = circuit, [places[it] for it in circuit.parameters]
        return self._circuits[form]

    @cached_property
    def _sampler(self) -> BaseSamplerV2:
        options, sampler = self._options, self._options.sampler
        if sampler is None:
            sampler = self.connection.default_sampler(options.mode, self._seed)
        self.connection.announce(self._jobs)
        preset = options.preset
        return mitigated(sampler, preset.mitigation, literal=preset.literal_ihammer)


def mitigated(sampler: BaseSamplerV2, method: str, *, literal: bool) -> BaseSamplerV2:
    """The sampler with the method round it, unless it has one already."""
    if method == "none" or isinstance(sampler, MitigatingSampler):
        return sampler
    if method == "ihammer":
        return IHammerSampler(sampler, literal=literal)
    return UnfoldingSampler(sampler)


def job_size(options: Options) -> JobSize:
    method = options.preset.mitigation
    if isinstance(options.sampler, MitigatingSampler):
        method = "unfolding" if isinstance(options.sampler, UnfoldingSampler) else "ihammer"
    return JobSize(options.preset.shots, {"none": 1, "ihammer": 2, "unfolding": 3}[method])


def _counted(result: SamplerPubResult, width: int) -> _Counted:
    def first_bits(bits: BitArray) -> Bytes:
        return (bits if bits.num_bits <= width else bits.slice_bits(range(width))).array

    returned = first_bits(result.data[REGISTER])
    mitigation = result.metadata.get("mitigation")
    if not isinstance(mitigation, dict) or "raw" not in mitigation:
        return (*distinct(returned), None)
    # Both counts are needed on one list of outcomes.
    outcomes, both = distinct(np.vstack([first_bits(mitigation["raw"][REGISTER]), returned]))
    counts = distinct(np.vstack([outcomes, returned]))[1] - 1
    return outcomes, both - counts, counts
