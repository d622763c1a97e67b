"""Counts as arrays, and the way from and to bitstrings."""

from collections.abc import Iterable, Mapping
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
    """The raw distribution was returned. The message says why."""


@dataclass(frozen=True)
class Histogram:
    """Different outcomes as rows of `bits`, in which column `i` is bit `i`, and their counts."""

    bits: Bytes
    counts: Floats

    @cached_property
    def words(self) -> Words:
        """One *column* for each outcome, so that a kernel's loop over outcomes is vectorised."""
        return np.ascontiguousarray(to_words(pack(self.bits)).T)

    @cached_property
    def _table(self) -> Floats:
        return self.bits.astype(np.float64)

    def sum_over_bits(self, values: Floats) -> Floats:
        """`Σᵢ values[i, xᵢ]` for each outcome `x`."""
        return values[:, 0].sum() + self._table @ (values[:, 1] - values[:, 0])

    def marginals(self, weights: Floats) -> Floats:
        """For each bit, the share of `weights` on outcomes in which it is 1. Never quite 0 or 1."""
        return (weights @ self._table + 0.5) / (weights.sum() + 1)

    def survival(self, flip_rates: Floats) -> Floats:
        """For each outcome, the probability that none of its bits flips."""
        return np.exp(self.sum_over_bits(np.log1p(-flip_rates)))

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
    keys = list(counts)
    values = _values(counts, whole)
    if not values.any():
        raise ValueError("counts must hold at least one shot")
    bits = _bits(keys)
    words = to_words(pack(bits))
    order = np.lexsort(words.T)
    order = order[values[order] > 0]
    for twice in np.flatnonzero(~np.diff(words[order], axis=0).any(axis=1)):
        first, second = keys[order[twice]], keys[order[twice + 1]]
        raise ValueError(f"counts: {first!r} and {second!r} are the same outcome")
    return [keys[index] for index in order.tolist()], Histogram(bits[order], values[order])


def _values(counts: Mapping[str, float], whole: bool) -> Floats:
    numbers: Iterable[float] = counts.values()
    if not all(issubclass(kind, Real) for kind in set(map(type, numbers))):
        numbers = (value if isinstance(value, Real) else np.nan for value in counts.values())
    values = np.fromiter(numbers, dtype=np.float64)
    is_valid = np.isfinite(values) & (values >= 0) & ((values == np.floor(values)) | (not whole))
    if not is_valid.all():
        key = list(counts)[is_valid.argmin()]
        expected = "a whole number of shots" if whole else "a number of 0 or more"
        raise ValueError(f"counts[{key!r}] must be {expected}, got {counts[key]!r}")
    return values


def _bits(keys: list[str]) -> Bytes:
    # Qiskit's `Counts` has a space between registers.
    texts = [key.replace(" ", "") if isinstance(key, str) else "?" for key in keys]
    bits = np.frombuffer("".join(texts).encode(), dtype=np.uint8) - np.uint8(ord("0"))
    if set(map(len, texts)) != {len(texts[0]) or 1} or bits.max() > 1:
        for key, text in zip(keys, texts, strict=True):
            if not text or text.strip("01"):
                raise ValueError(f"the keys of counts must be strings of 0 and 1, got {key!r}")
            if len(text) != len(texts[0]):
                raise ValueError(f"counts: {key!r} and {keys[0]!r} differ in their number of bits")
    return bits.reshape(len(keys), -1)[:, ::-1]


def bitstrings(bits: Bytes) -> list[str]:
    text, width = (bits[:, ::-1] + ord("0")).tobytes().decode(), bits.shape[1]
    return [text[row * width : (row + 1) * width] for row in range(len(bits))]


def distribution(keys: list[str], probabilities: Floats) -> dict[str, float]:
    return {key: value for key, value in zip(keys, probabilities.tolist(), strict=True) if value}
