"""Counts as arrays, and the way from and to bitstrings."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from qiskit_ntsp._bits import Bytes, pack, to_words

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Words: TypeAlias = NDArray[np.uint64]

_MOST_DISTINCT = 0.95


class MitigationWarning(UserWarning):
    """Mitigation could not be trusted, so the raw distribution was returned."""


TOO_SCATTERED = (
    "nearly every shot gave a different outcome, so errors cannot be told from the signal and the "
    "raw counts are returned; take more shots or measure fewer qubits"
)


@dataclass(frozen=True)
class Histogram:
    """Different outcomes as rows of `bits`, in which column `i` is bit `i`, and their counts."""

    bits: Bytes
    counts: Floats

    @cached_property
    def words(self) -> Words:
        """One *column* for each outcome, so that a kernel's loop over outcomes is vectorised."""
        return np.ascontiguousarray(to_words(pack(self.bits)).T)

    @property
    def probabilities(self) -> Floats:
        return self.counts / self.counts.sum()

    @property
    def is_scattered(self) -> bool:
        return len(self.counts) > max(1, _MOST_DISTINCT * self.counts.sum())


def read_counts(counts: Mapping[str, float], *, whole: bool = False) -> tuple[list[str], Histogram]:
    """The keys that occurred, in ascending order, and their histogram."""
    if not isinstance(counts, Mapping):
        raise TypeError(f"counts must map bitstrings to counts, got {type(counts).__name__}")
    key_of: dict[str, str] = {}
    width = None
    for key, count in counts.items():
        # Qiskit's `Counts` has a space between registers.
        text = key.replace(" ", "") if isinstance(key, str) else ""
        if not text or text.strip("01"):
            raise ValueError(f"the keys of counts must be strings of 0 and 1, got {key!r}")
        if len(text) != (width := width or len(text)):
            raise ValueError(f"counts: {key!r} has {len(text)} bits, and the first key has {width}")
        if not isinstance(count, int | Real) or not 0 <= count < math.inf:
            raise ValueError(f"counts[{key!r}] must be a number of 0 or more, got {count!r}")
        if whole and count % 1:
            raise ValueError(f"counts[{key!r}] must be a whole number of shots, got {count!r}")
        if count and key_of.setdefault(text, key) != key:
            raise ValueError(f"counts: {key!r} and {key_of[text]!r} are the same outcome")
    if not key_of:
        raise ValueError("counts must hold at least one shot")
    texts = sorted(key_of)
    characters = np.frombuffer("".join(texts).encode(), dtype=np.uint8).reshape(len(texts), -1)
    keys = [key_of[text] for text in texts]
    values = np.array([counts[key] for key in keys], dtype=np.float64)
    return keys, Histogram(characters[:, ::-1] & 1, values)


def bitstrings(bits: Bytes) -> list[str]:
    text, width = (bits[:, ::-1] + ord("0")).tobytes().decode(), bits.shape[1]
    return [text[row * width : (row + 1) * width] for row in range(len(bits))]


def distribution(keys: list[str], probabilities: Floats) -> dict[str, float]:
    return {key: value for key, value in zip(keys, probabilities.tolist(), strict=True) if value}
