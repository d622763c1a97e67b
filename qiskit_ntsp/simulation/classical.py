"""A circuit reduced to coin tosses and operations on bits, and its compiled sampler."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qiskit_ntsp._arrays import Floats
from qiskit_ntsp._bits import Bytes
from qiskit_ntsp._jit import kernel


@dataclass(frozen=True)
class ClassicalCircuit:
    """Each wire starts as a biased coin, and `gates` then act on pairs of wires.

    A coin's bias comes from an observable (I, X, Y, Z) carried back to |0⟩: `observables` at
    first, then for each step a turn about Z by the angle `turns[step, wire]` and the matrix
    `channels[step, wire]`.

    A row of `gates` is two wires and the new value of each of their four joint values. The same
    row of `gate_noise` is the probability of a random pair, and then each wire's `p(1|0)` and
    `p(0|1)`. `wire_of[clbit]` is the wire measured into it, or one past the last.
    """

    observables: Floats
    turns: NDArray[np.int64]
    channels: Floats
    gates: NDArray[np.int64]
    gate_noise: Floats
    wire_of: NDArray[np.int64]

    def sample(self, angles: Floats, shots: int, seed: int) -> Bytes:
        """A row of clbits for each shot."""
        observables = self.observables.copy()
        for turn, channel in zip(np.append(angles, 0.0)[self.turns], self.channels, strict=True):
            turned = (observables[:, 1] + 1j * observables[:, 2]) * np.exp(-1j * turn)
            observables[:, 1], observables[:, 2] = turned.real, turned.imag
            observables = np.einsum("wij,wj->wi", channel, observables)
        ones = (1 - observables[:, 0] - observables[:, 3]) / 2
        wires = np.zeros((len(ones) + 1, shots), dtype=np.uint8)
        _run(ones, self.gates, self.gate_noise, wires, seed)
        return np.ascontiguousarray(wires[self.wire_of].T)


@kernel
def _gap(log_miss: float) -> int:
    """The number of shots up to the next rare event, so that time goes with the events."""
    return 1 + int(min(1e15, math.log(1 - np.random.random()) / log_miss))


@kernel
def _flip(wire: Bytes, up: float, down: float) -> None:
    rate = min(max(up, down), 1.0)
    if rate < 1e-14:
        return
    log_miss = math.log1p(-rate)
    shot = _gap(log_miss) - 1
    while shot < len(wire):
        own = down if wire[shot] else up
        if own >= rate or np.random.random() * rate < own:
            wire[shot] ^= 1
        shot += _gap(log_miss)


@kernel
def _run(ones: Floats, gates: NDArray[np.int64], noise: Floats, wires: Bytes, seed: int) -> None:
    np.random.seed(seed)  # numba's own generator, one for each thread: NumPy's is untouched
    shots = wires.shape[1]
    for wire in range(len(ones)):
        if ones[wire] > 0.5:
            wires[wire] = 1
            _flip(wires[wire], 0.0, 1 - ones[wire])
        else:
            _flip(wires[wire], ones[wire], 0.0)
    for gate in range(len(gates)):
        low, high = wires[gates[gate, 0]], wires[gates[gate, 1]]
        table = gates[gate, 2] | gates[gate, 3] << 2 | gates[gate, 4] << 4 | gates[gate, 5] << 6
        for shot in range(shots):
            value = table >> (2 * low[shot] + 4 * high[shot])
            low[shot], high[shot] = value & 1, value >> 1 & 1
        if noise[gate, 0] > 0:
            log_miss = math.log1p(-noise[gate, 0])
            shot = _gap(log_miss) - 1
            while shot < shots:
                low[shot], high[shot] = np.random.random() < 0.5, np.random.random() < 0.5
                shot += _gap(log_miss)
        _flip(low, noise[gate, 1], noise[gate, 2])
        _flip(high, noise[gate, 3], noise[gate, 4])
