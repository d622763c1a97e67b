"""Runs on Aer what the fast model cannot take."""

from typing import Any

from qiskit import transpile
from qiskit.circuit import (
    BreakLoopOp,
    ContinueLoopOp,
    QuantumCircuit,
    get_control_flow_name_mapping,
)
from qiskit.primitives import SamplerPubResult
from qiskit.primitives.containers.bindings_array import BindingsArray
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit.providers import BackendV2, Options
from qiskit.transpiler import Target

from qiskit_ntsp.circuits.targets import part_on

_WIDEST_STATEVECTOR = 20
_BASIS = ["u", "cx", "reset", "measure", "delay"]
_CONTROL_FLOW = {
    **get_control_flow_name_mapping(),
    "break_loop": BreakLoopOp,
    "continue_loop": ContinueLoopOp,
}


class AerFallback:
    def __init__(self, backend: BackendV2 | None) -> None:
        self._backend = backend
        self._models: dict[frozenset[int], Any] = {}

    def _noise_model(self, qubits: frozenset[int]) -> Any:
        """Of these qubits alone, since Aer takes seconds to read a whole device's for each job."""
        from qiskit_aer.noise import NoiseModel

        if self._backend is not None and qubits not in self._models:
            part = _Figures(part_on(self._backend.target, qubits))
            self._models[qubits] = NoiseModel.from_backend(part)
        return self._models.get(qubits)

    def sample(self, circuit: QuantumCircuit, pub: SamplerPub, seed: int) -> SamplerPubResult:
        from qiskit_aer.primitives import SamplerV2

        used = {qubit for item in circuit.data if item.name != "barrier" for qubit in item.qubits}
        method = "automatic" if len(used) <= _WIDEST_STATEVECTOR else "matrix_product_state"
        if self._backend is None:
            circuit = transpile(circuit, target=_noiseless_target(), optimization_level=0)
        values = pub.parameter_values.as_array(pub.circuit.parameters)
        kept = [name in circuit.parameters for name in pub.circuit.parameters]
        bindings = BindingsArray({tuple(circuit.parameters): values[..., kept]}, shape=pub.shape)
        noise = self._noise_model(frozenset(circuit.find_bit(qubit).index for qubit in used))
        options = {"backend_options": {"method": method, "noise_model": noise}}
        job = SamplerV2(seed=seed, options=options).run([SamplerPub(circuit, bindings, pub.shots)])
        result = job.result()[0]
        # `circuit` may stem from an earlier PUB, with other metadata.
        own = {"circuit_metadata": pub.circuit.metadata, "method": "aer"}
        return SamplerPubResult(result.data, {**result.metadata, **own})


class _Figures(BackendV2):
    """A target, as the backend that Aer asks for."""

    max_circuits = None

    def __init__(self, target: Target) -> None:
        super().__init__()
        self._target = target

    @property
    def target(self) -> Target:
        return self._target

    @classmethod
    def _default_options(cls) -> Options:
        return Options()

    def run(self, run_input: Any, **options: Any) -> Any:
        raise TypeError("these are only a device's figures")


def _noiseless_target() -> Target:
    target = Target.from_configuration(_BASIS)
    for name, kind in _CONTROL_FLOW.items():
        target.add_instruction(kind, name=name)
    return target
