"""Runs on Aer what the fast model cannot take."""

from functools import cached_property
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
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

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

    @cached_property
    def _noise_model(self) -> Any:
        from qiskit_aer.noise import NoiseModel

        return None if self._backend is None else NoiseModel.from_backend(self._backend)

    def sample(self, circuit: QuantumCircuit, pub: SamplerPub, seed: int) -> SamplerPubResult:
        from qiskit_aer.primitives import SamplerV2

        used = {qubit for item in circuit.data if item.name != "barrier" for qubit in item.qubits}
        method = "automatic" if len(used) <= _WIDEST_STATEVECTOR else "matrix_product_state"
        if self._backend is None:
            circuit = transpile(circuit, target=_noiseless_target(), optimization_level=0)
        values = pub.parameter_values.as_array(pub.circuit.parameters)
        kept = [name in circuit.parameters for name in pub.circuit.parameters]
        bindings = BindingsArray({tuple(circuit.parameters): values[..., kept]}, shape=pub.shape)
        options = {"backend_options": {"method": method, "noise_model": self._noise_model}}
        job = SamplerV2(seed=seed, options=options).run([SamplerPub(circuit, bindings, pub.shots)])
        result = job.result()[0]
        # `circuit` may stem from an earlier PUB, with other metadata.
        own = {"circuit_metadata": pub.circuit.metadata, "method": "aer"}
        return SamplerPubResult(result.data, {**result.metadata, **own})


def _noiseless_target() -> Target:
    target = Target.from_configuration(_BASIS)
    for name, kind in _CONTROL_FLOW.items():
        target.add_instruction(kind, name=name)
    return target
