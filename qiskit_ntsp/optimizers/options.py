"""An optimizer's checked options, and the circuit and sampler that follow from them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from qiskit.circuit import ClassicalRegister, QuantumCircuit
from qiskit.primitives import BaseSamplerV2
from qiskit.providers import BackendV2

from qiskit_ntsp._arguments import Seed
from qiskit_ntsp.circuits.ansatz import DEEP_KINDS, LAYERED_KINDS, Ansatz
from qiskit_ntsp.circuits.chain import best_chain, longest_chain
from qiskit_ntsp.circuits.compact import CompactCircuit, fewest_qubits
from qiskit_ntsp.circuits.decoupling import decouple
from qiskit_ntsp.circuits.health import instruction_fault
from qiskit_ntsp.circuits.placement import place
from qiskit_ntsp.circuits.qaoa import QaoaCircuit
from qiskit_ntsp.io.atomic import StrPath
from qiskit_ntsp.optimizers.presets import Preset
from qiskit_ntsp.search.minimizers import OptimizerSearch
from qiskit_ntsp.search.tuned import TunedSearch

REGISTER = "meas"
_OWN_CIRCUIT_CVAR = 0.1
_WIDEST_UNASKED = 156  # as wide as a Heron device
_WIDE_PROGRAM = 20
# Without a backend and with one. These circuits are deep, and take a state vector to simulate.
_USUAL_QUBITS = {"qaoa": (16, 8), "compact": (10, 7)}

Form = int | QaoaCircuit | CompactCircuit  # a number is the width of any other ansatz


@dataclass(frozen=True)
class Options:
    sampler: BaseSamplerV2 | None
    backend: BackendV2 | None
    pass_manager: Any
    preset: Preset
    ansatz: Ansatz | QuantumCircuit
    seed: Seed
    callback: Callable[[Any], object] | None
    checkpoint: StrPath | None
    time_limit: float | None
    max_qubits: int | None
    mode: str | None
    max_device_seconds: float | None
    splits_budget: bool

    def with_budget(self, program_bits: int = 0) -> "Options":
        """With the default split of the shots, where the user and the preset leave that open.

        Without noise, each iteration flips only its own pairs of neighbours, and a job costs
        nothing. A wide and tight program needs still more changes of neighbours than a batch does.
        """
        if not self.splits_budget or self.kind == "qaoa":  # whose jobs take time to simulate
            return self
        is_fine = program_bits >= _WIDE_PROGRAM and self.kind in LAYERED_KINDS
        shots, iterations = (100, 2_000) if is_fine else (500, 400)
        return replace(self, preset=replace(self.preset, shots=shots, iterations=iterations))

    @property
    def kind(self) -> str:
        return self.ansatz.kind if isinstance(self.ansatz, Ansatz) else "circuit"

    @property
    def takes_chains(self) -> bool:
        """Whether a batch's qubits stand for chains of changes, and not each for a trade."""
        return self.preset.encoding == "chains" and type(self.preset.search) is TunedSearch

    def narrowed(self, wished: int) -> int:
        """The wished width, cut to `max_qubits` and to the device's longest good chain."""
        wished = min(wished, self.max_qubits or wished)
        if self.backend is None:
            return wished
        target = self.backend.target
        if wished <= target.num_qubits and best_chain(target, wished):
            return wished
        return min(wished, longest_chain(target))

    def chain_width(self, trades: int, groups: int) -> int:
        """How many bits a search gets that can do with any number."""
        if self.kind == "qaoa":
            return self.narrowed(min(groups, self._usual_qubits))
        if self.kind == "compact":
            return min(groups, CompactCircuit.of_width(self.compact_qubits(1), 1).num_bits)
        # A user's pass manager may hold a layout with a place for each trade.
        if self.pass_manager is not None and not self.width_fault(trades):
            return trades
        is_open = self.backend is None and self.max_qubits is None
        return self.narrowed(min(groups, _WIDEST_UNASKED) if is_open else groups)

    def compact_qubits(self, bits: int) -> int:
        """The most that a compact circuit of so many bits may take."""
        return max(self.narrowed(self._usual_qubits), fewest_qubits(bits))

    @property
    def _usual_qubits(self) -> int:
        return self.max_qubits or _USUAL_QUBITS[self.kind][self.backend is not None]

    def width_fault(self, bits: int) -> str:
        """Why a problem of this many bits cannot run, or nothing."""
        num_qubits = fewest_qubits(bits) if self.kind == "compact" else bits
        if self.backend is not None and num_qubits > self.backend.num_qubits:
            return (
                f"it needs {num_qubits:,} qubits, and {self.backend.name} has "
                f"{self.backend.num_qubits}"
            )
        if self.max_qubits is not None and num_qubits > self.max_qubits:
            return f"it needs {num_qubits:,} qubits, and max_qubits is {self.max_qubits}"
        if isinstance(self.ansatz, QuantumCircuit) and num_qubits != self.ansatz.num_qubits:
            return f"it needs {num_qubits:,} qubits, and the ansatz has {self.ansatz.num_qubits}"
        return ""

    def logical_circuit(self, form: Form) -> QuantumCircuit:
        ansatz = self.ansatz
        if isinstance(form, QaoaCircuit | CompactCircuit):
            circuit = form.circuit()
            if self.backend is not None:
                # A device's own `rzz` takes only some angles.
                circuit = circuit.decompose("rzz")
        else:
            circuit = ansatz.circuit(form) if isinstance(ansatz, Ansatz) else ansatz.copy()
        register = ClassicalRegister(circuit.num_qubits, REGISTER)
        circuit.add_register(register)
        circuit.barrier()
        circuit.measure(circuit.qubits, register)
        return circuit

    def transpiled(self, circuit: QuantumCircuit) -> QuantumCircuit:
        if self.pass_manager is not None:
            circuit = self.pass_manager.run(circuit)
        elif self.backend is not None:
            circuit = place(circuit, self.backend, confined=self.kind in DEEP_KINDS)
        if self.backend is None:
            return circuit
        if fault := instruction_fault(circuit, self.backend.target):
            source = "the circuit" if self.pass_manager is None else "the pass manager's circuit"
            raise ValueError(f"{source} cannot run on {self.backend.name}: {fault}")
        return decouple(circuit, self.backend.target) if self.preset.decoupling else circuit


def checked_ansatz(
    ansatz: str | Ansatz | QuantumCircuit, reps: int | None
) -> Ansatz | QuantumCircuit:
    if not isinstance(ansatz, QuantumCircuit):
        named = ansatz if isinstance(ansatz, Ansatz) else Ansatz(ansatz)
        return named if reps is None else replace(named, reps=reps)
    if reps is not None:
        raise ValueError("reps is for a named ansatz, and a circuit has its own layers")
    if not ansatz.num_parameters:
        raise ValueError("the ansatz has no parameters to search over")
    circuit = ansatz.copy()
    circuit.remove_final_measurements()
    if any(register.name == REGISTER for register in circuit.cregs):
        raise ValueError(f"the ansatz must leave the register name {REGISTER!r} to the optimizer")
    return circuit


def checked_preset(preset: str | Preset, ansatz: Ansatz | QuantumCircuit, **given: Any) -> Preset:
    """The preset, with each option that the user gave in place of its own."""
    preset = preset if isinstance(preset, Preset) else Preset.named(preset)
    preset = replace(preset, **{name: value for name, value in given.items() if value is not None})
    if isinstance(ansatz, QuantumCircuit) and isinstance(preset.search, TunedSearch):
        # The tuned search aims by undoing the CNOTs, which it knows only of our circuits.
        if given["search"] is not None:
            raise ValueError("the tuned search needs a named ansatz, and not a circuit")
        from qiskit_algorithms.optimizers import COBYLA

        cobyla = COBYLA(maxiter=max(preset.iterations, ansatz.num_parameters + 2))
        return replace(preset, search=OptimizerSearch(cobyla, cvar=_OWN_CIRCUIT_CVAR))
    return preset
