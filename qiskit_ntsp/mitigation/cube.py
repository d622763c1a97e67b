"""Distributions over all the bitstrings of a few bits, and noise on them.

Entry `k` belongs to the bits of the number `k`. Noise that is blind to the state is a convolution,
and so a product of Walsh spectra.
"""

from functools import reduce

import numpy as np

from qiskit_ntsp._bits import Bytes
from qiskit_ntsp._jit import kernel
from qiskit_ntsp.mitigation.histogram import Floats, Ints

# Time doubles with each bit, and beyond these the usual shots cover little of the cube.
WIDEST_CUBE = 14


def places(bits: Bytes) -> Ints:
    return bits @ (1 << np.arange(bits.shape[1]))


def on_cube(bits: Bytes, weights: Floats | None = None) -> Floats:
    return np.bincount(places(bits), weights, 1 << bits.shape[1]).astype(np.float64)


def spectrum(values: Floats) -> Floats:
    """The Walsh-Hadamard transform, which is its own inverse but for a factor of `len(values)`."""
    signs = np.array([[1.0, 1.0], [1.0, -1.0]])
    return on_each_bit(values, np.tile(signs, (len(values).bit_length() - 1, 1, 1)))


def flip_spectrum(rates: Floats) -> Floats:
    """The spectrum of independent flips, where bit `i` flips either way at `rates[i]`."""
    return reduce(np.kron, [np.array([1, 1 - 2 * rate]) for rate in rates[::-1]])


def convolve(values: Floats, noise_spectrum: Floats) -> Floats:
    return spectrum(spectrum(values) * noise_spectrum) / len(values)


@kernel
def on_each_bit(values: Floats, matrices: Floats) -> Floats:
    """The Kronecker product of the matrices, the last bit's first, times `values`."""
    result = values.copy()
    for bit in range(len(matrices)):
        (a, b), (c, d), step = matrices[bit, 0], matrices[bit, 1], 1 << bit
        for start in range(0, len(result), 2 * step):
            for low in range(np.uint64(start), np.uint64(start + step)):
                high = low + np.uint64(step)
                zero, one = result[low], result[high]
                result[low], result[high] = a * zero + b * one, c * zero + d * one
    return result
