"""Runs on Aer what the fast model cannot take."""

from functools import cached_property
from typing import Any

from qiskit import transpile
from qiskit.circuit import QuantumCircuit
from qiskit.primitives import SamplerPubResult
from qiskit.primitives.containers.bindings_array import BindingsArray
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit.providers import BackendV2

_WIDEST_STATEVECTOR = 20
_BASIS = ["u", "cx", "reset", "measure", "delay", "if_else", "for_loop", "while_loop"]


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
            circuit = transpile(circuit, basis_gates=_BASIS, optimization_level=0)
        values = pub.parameter_values.as_array(pub.circuit.parameters)
        kept = [name in circuit.parameters for name in pub.circuit.parameters]
        bindings = BindingsArray({tuple(circuit.parameters): values[..., kept]}, shape=pub.shape)
        options = {"backend_options": {"method": method, "noise_model": self._noise_model}}
        job = SamplerV2(seed=seed, options=options).run([SamplerPub(circuit, bindings, pub.shots)])
        result = job.result()[0]
        return SamplerPubResult(result.data, {**result.metadata, "method": "aer"})
