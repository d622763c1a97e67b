"""A result's registers as one table of shots, and the way back."""

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.primitives import BitArray, DataBin

from qiskit_ntsp._bits import Bytes, pack, to_words, unpack
from qiskit_ntsp.mitigation.histogram import Floats, Histogram, Ints


class Registers:
    """Which clbits of a circuit each field of its result holds."""

    def __init__(self, circuit: QuantumCircuit) -> None:
        self._clbits = {
            register.name: [circuit.find_bit(bit).index for bit in register]
            for register in circuit.cregs
        }
        self.written = np.zeros(circuit.num_clbits, dtype=bool)
        for item in circuit.data:
            for bit in item.clbits:
                self.written[circuit.find_bit(bit).index] = True

    def fields(self, data: DataBin) -> dict[str, list[int]]:
        return {
            name: self._clbits[name]
            for name, value in data.items()
            if isinstance(value, BitArray) and name in self._clbits
        }

    def read(self, data: DataBin, point: tuple[int, ...] = ()) -> tuple[Bytes, Ints]:
        """A row of clbits for each shot of one point, and the clbits that carry information."""
        fields = self.fields(data)
        shots = max((data[name].num_shots for name in fields), default=0)
        bits = np.zeros((shots, len(self.written)), dtype=np.uint8)
        is_returned = np.zeros_like(self.written)
        for name, clbits in fields.items():
            if clbits:
                bits[:, clbits] = unpack(data[name].array[point], len(clbits))
                is_returned[clbits] = True
        # A classical `store` writes a clbit without naming it.
        return bits, np.flatnonzero(is_returned & (self.written | bits.any(axis=0)))


class Shots:
    """The shots of one point, grouped by outcome."""

    def __init__(self, bits: Bytes) -> None:
        # Shuffled, so that the shots that are replaced are spread evenly over the run.
        shuffled = np.random.default_rng(0).permutation(len(bits))
        words = to_words(pack(bits))
        self._order = shuffled[np.lexsort(words[shuffled].T)]
        is_first = np.diff(words[self._order], axis=0).any(axis=1)
        self._starts = np.flatnonzero(np.append(True, is_first))
        self._counts = np.diff(self._starts, append=len(bits))
        self.examples = self._order[self._starts]
        self.histogram = Histogram(bits[self.examples], self._counts.astype(np.float64))

    def redrawn(self, probabilities: Floats) -> Ints:
        """For each shot, the raw shot that takes its place. As few as possible change."""
        total = len(self._order)
        # Rounding the running sum is within one shot for each outcome, and unlike largest
        # remainders it does not wipe out a tail of rare outcomes.
        wanted = np.diff(np.rint(np.cumsum(probabilities) * total).astype(np.int64), prepend=0)
        rank = np.arange(total) - np.repeat(self._starts, self._counts)
        surplus = self._order[rank >= np.repeat(wanted, self._counts)]
        missing = np.repeat(self.examples, np.maximum(wanted - self._counts, 0))
        source = np.arange(total)
        source[surplus] = np.random.default_rng(1).permutation(missing)
        return source
