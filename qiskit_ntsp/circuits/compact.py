"""The qubit-efficient encoding of Tan et al.: an address names a group, and data are its bits."""

from dataclasses import dataclass

import numpy as np
from qiskit.circuit import ParameterVector, QuantumCircuit
from scipy.linalg import hadamard

from qiskit_ntsp._arrays import Floats, Ints
from qiskit_ntsp._bits import Bytes


@dataclass(frozen=True)
class CompactCircuit:
    """The `address` qubits come first. Under address `a`, data qubit `q` is bit `a × data + q`.

    Each of the `reps` layers turns every data qubit by an angle that depends on the address, which
    takes a CNOT for each bit. Between layers, a ladder of CNOTs joins the data qubits.
    """

    address: int
    data: int
    reps: int

    @staticmethod
    def holding(bits: int, most_qubits: int, reps: int) -> "CompactCircuit":
        """With the fewest groups that fit, but two, since each needs shots of its own."""
        bits_for_address = range(min(1, bits - 1, most_qubits - 1), most_qubits)
        address = next(it for it in bits_for_address if (most_qubits - it) << it >= bits)
        return CompactCircuit(address, -(-bits >> address), reps)

    @staticmethod
    def of_width(num_qubits: int, reps: int) -> "CompactCircuit":
        return CompactCircuit(num_qubits // 2, num_qubits - num_qubits // 2, reps)

    @property
    def num_qubits(self) -> int:
        return self.address + self.data

    @property
    def num_bits(self) -> int:
        return self.data << self.address

    def circuit(self) -> QuantumCircuit:
        angles = iter(ParameterVector("θ", self.address + self.reps * self.num_bits))
        circuit = QuantumCircuit(self.num_qubits, name="compact")
        data, codes = range(self.address, self.num_qubits), self._gray_codes()
        controls = [int(flip).bit_length() - 1 for flip in codes ^ np.roll(codes, -1)]
        for qubit in range(self.address):
            circuit.ry(next(angles), qubit)  # no Hadamard, so that zero parameters calibrate
        for layer in range(self.reps):
            for qubit in data[:-1] if layer else ():
                circuit.cx(qubit, qubit + 1)
            for qubit in data:  # one at a time, which takes fewer swaps on a chain
                for control in controls:
                    circuit.ry(next(angles), qubit)
                    if self.address:
                        circuit.cx(control, qubit)
        return circuit

    def angles(self, turns: Floats) -> Floats:
        """The parameters that turn each bit by its angle. `turns` has a row for each layer."""
        groups = 1 << self.address
        turns = np.pad(turns, [(0, 0), (0, self.num_bits - turns.shape[1])])
        signs = hadamard(groups)[self._gray_codes()]
        steps = signs @ turns.reshape(self.reps, groups, self.data) / groups
        return np.concatenate([np.full(self.address, np.pi / 2), steps.swapaxes(1, 2).ravel()])

    def joined(self, shots: Bytes, rng: np.random.Generator) -> Bytes:
        """A row of all the bits for each shot, with each group from a random shot of its address.

        The bits of an address that no shot had are 0.
        """
        addresses = shots[:, : self.address] @ (1 << np.arange(self.address))
        groups = np.zeros((len(shots), 1 << self.address, self.data), dtype=np.uint8)
        for address in np.unique(addresses):
            own = rng.permutation(np.flatnonzero(addresses == address))
            groups[:, address] = shots[rng.permutation(np.resize(own, len(shots))), self.address :]
        return groups.reshape(len(shots), -1)

    def _gray_codes(self) -> Ints:
        numbers = np.arange(1 << self.address)
        return numbers ^ numbers >> 1


def fewest_qubits(bits: int) -> int:
    """One for the data, and the rest for the address."""
    return 1 + max(0, bits - 1).bit_length()
