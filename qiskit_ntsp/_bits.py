"""Outcomes as arrays.

*Packed* outcomes are rows of bytes as in a `BitArray`: bit 0 is the lowest bit of the last byte.
*Bits* are rows of 0 and 1 in which column `i` is bit `i`.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Bytes: TypeAlias = NDArray[np.uint8]


def pack(bits: Bytes) -> Bytes:
    return np.ascontiguousarray(np.packbits(bits, axis=-1, bitorder="little")[..., ::-1])


def unpack(packed: Bytes, num_bits: int) -> Bytes:
    return np.unpackbits(packed[..., ::-1], axis=-1, count=num_bits, bitorder="little")


def to_words(packed: Bytes) -> NDArray[np.uint64]:
    """Rows of 64-bit words, in which bit `i` is bit `i % 64` of word `i // 64`."""
    count, width = packed.shape
    padded = np.zeros((count, max(1, -(-width // 8)) * 8), dtype=np.uint8)
    padded[:, :width] = packed[:, ::-1]
    return padded.view("<u8")


def distinct(packed: Bytes) -> tuple[Bytes, NDArray[np.int64]]:
    """The different outcomes in ascending order, and how often each occurs."""
    words = to_words(packed)
    order = np.argsort(words[:, 0]) if words.shape[1] == 1 else np.lexsort(words.T)
    words = words[order]
    is_first = np.ones(len(words), dtype=bool)
    is_first[1:] = (words[1:] != words[:-1]).any(axis=1)
    starts = np.flatnonzero(is_first)
    return packed[order[starts]], np.diff(starts, append=len(words))
