"""A fast sampler for the ansatz, noiseless or with a device's noise."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.primitives import (
    BasePrimitiveJob,
    BaseSamplerV2,
    BitArray,
    DataBin,
    PrimitiveJob,
    PrimitiveResult,
    SamplerPubLike,
    SamplerPubResult,
)
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit.providers import BackendV2

from qiskit_ntsp._arguments import Seed, seed_number, whole_number
from qiskit_ntsp._bits import pack
from qiskit_ntsp.circuits.memory import CircuitMemory
from qiskit_ntsp.circuits.placement import place, runs_as_it_is
from qiskit_ntsp.simulation.aer import AerFallback
from qiskit_ntsp.simulation.angles import Angles
from qiskit_ntsp.simulation.classical import ClassicalCircuit
from qiskit_ntsp.simulation.finished_job import FinishedJob
from qiskit_ntsp.simulation.noise import DeviceNoise
from qiskit_ntsp.simulation.reduction import reduce_circuit

_SHOTS_AT_ONCE = 30_000


class DeviceModelSampler(BaseSamplerV2):
    """Samples the one-layer ansatz exactly, at any width, without a state vector.

    With a backend it has that backend's readout errors, gate errors and relaxation. A circuit in
    the backend's instructions runs on the qubits that it names; any other is first put on a
    low-error chain. A circuit that the model cannot sample exactly goes to Aer, and each result's
    `metadata["method"]` says `"model"` or `"aer"`.

    Args:
        backend: Whose figures to use. `None` is noiseless.
        seed: A job's samples follow from the seed, the job's content, and how often this sampler
            has run the same job before.
        default_shots: For a PUB and a run that name none.
    """

    def __init__(
        self, backend: BackendV2 | None = None, *, seed: Seed = None, default_shots: int = 1024
    ) -> None:
        if backend is not None and not isinstance(backend, BackendV2):
            raise TypeError(f"backend must be a BackendV2 or None, got {backend!r}")
        self._backend = backend
        self._seed = seed_number(seed)
        self._default_shots = whole_number("default_shots", default_shots)
        self._noise = DeviceNoise(backend)
        self._aer = AerFallback(backend)
        self._known: CircuitMemory[_Known] = CircuitMemory()
        self._repeats: Counter[int] = Counter()

    @property
    def backend(self) -> BackendV2 | None:
        """The backend that is modelled."""
        return self._backend

    @property
    def default_shots(self) -> int:
        """The shots of a PUB and a run that name none."""
        return self._default_shots

    def run(self, pubs: Iterable[SamplerPubLike], *, shots: int | None = None) -> BasePrimitiveJob:
        """Sample each PUB, as `BaseSamplerV2.run`."""
        shots = self._default_shots if shots is None else shots
        coerced = [SamplerPub.coerce(pub, shots) for pub in pubs]
        known = self._known.recall(
            (pub.circuit for pub in coerced), partial(_Known, backend=self._backend)
        )
        # A calibration circuit must follow its logical circuit onto the same qubits.
        logical_widths = {item.circuit.num_qubits for item in known if item.is_logical}
        plans = [
            item.plan(self._backend, self._noise, placed=item.circuit.num_qubits in logical_widths)
            for item in known
        ]
        work = partial(self._sample, coerced, plans, self._generator(coerced))
        shots_in_all = sum(pub.shots * pub.size for pub in coerced)
        if shots_in_all <= _SHOTS_AT_ONCE and all(plan.model for plan in plans):
            return FinishedJob(work())
        job = PrimitiveJob(work)
        job._submit()
        return job

    def _generator(self, pubs: Sequence[SamplerPub]) -> np.random.Generator:
        # Keyed by content, so that a run resumed on a new sampler draws what it would have drawn.
        content = hashlib.sha256()
        for pub in pubs:
            content.update(f"{pub.shots},{len(pub.circuit.data)};".encode())
            content.update(pub.parameter_values.as_array().tobytes())
        key = int.from_bytes(content.digest()[:16], "little")
        self._repeats[key] += 1
        return np.random.default_rng([self._seed, key, self._repeats[key]])

    def _sample(
        self, pubs: Sequence[SamplerPub], plans: Sequence["_Plan"], rng: np.random.Generator
    ) -> PrimitiveResult:
        results = [
            plan.sample(plan.model, pub, rng)
            if plan.model
            else self._aer.sample(plan.circuit, pub, int(rng.integers(2**31)))
            for pub, plan in zip(pubs, plans, strict=True)
        ]
        return PrimitiveResult(results, metadata={"version": 2})


class _Known:
    """A circuit seen before, and how it runs."""

    def __init__(self, circuit: QuantumCircuit, backend: BackendV2 | None) -> None:
        self.circuit = circuit
        self.is_logical = backend is not None and not runs_as_it_is(circuit, backend.target)
        self._plans: dict[bool, _Plan] = {}

    def plan(self, backend: BackendV2 | None, noise: DeviceNoise, *, placed: bool) -> "_Plan":
        if placed not in self._plans:
            circuit = place(self.circuit, backend, on_chain=True) if placed else self.circuit
            self._plans[placed] = _Plan(circuit, self.circuit.parameters, noise)
        return self._plans[placed]


class _Plan:
    """A circuit as it runs, with its classical `model` if it has one."""

    def __init__(self, circuit: QuantumCircuit, parameters: Sequence, noise: DeviceNoise) -> None:
        self.circuit = circuit
        self.model: ClassicalCircuit | None
        self.model, expressions = reduce_circuit(circuit, noise) or (None, [])
        self._angles = Angles(expressions, parameters)
        self._registers = {
            register.name: [circuit.find_bit(bit).index for bit in register]
            for register in circuit.cregs
        }

    def sample(
        self, model: ClassicalCircuit, pub: SamplerPub, rng: np.random.Generator
    ) -> SamplerPubResult:
        values = pub.parameter_values.as_array(pub.circuit.parameters)
        packed = {
            name: np.zeros((*pub.shape, pub.shots, -(-len(clbits) // 8)), dtype=np.uint8)
            for name, clbits in self._registers.items()
        }
        for point in np.ndindex(pub.shape):
            angles = self._angles.at(values[point])
            bits = model.sample(angles, pub.shots, int(rng.integers(2**32)))
            for name, clbits in self._registers.items():
                packed[name][point] = pack(bits[:, clbits])
        data = {name: BitArray(packed[name], len(bits)) for name, bits in self._registers.items()}
        metadata = {"shots": pub.shots, "circuit_metadata": pub.circuit.metadata, "method": "model"}
        return SamplerPubResult(DataBin(**data, shape=pub.shape), metadata)
