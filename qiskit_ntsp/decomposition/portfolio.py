"""Shares the time among the kinds of search, by what each has gained for it."""

from collections import defaultdict
from collections.abc import Iterable

_MEMORY = 0.7  # how much of a kind's record is left after each of its tasks
_LEAST_CLAIM = 0.1  # of the best kind's, so that one that fell behind is tried again


class Portfolio:
    def __init__(self) -> None:
        self._gain: dict[str, float] = defaultdict(float)
        self._cost: dict[str, float] = defaultdict(float)
        self._turn: dict[str, float] = defaultdict(float)

    def choose(self, kinds: Iterable[str]) -> str:
        """The kind that has waited longest for its due."""
        kinds = list(kinds)
        chosen = min(kinds, key=lambda kind: self._turn[kind])
        self._turn[chosen] += 1e-9
        return chosen

    def record(self, kind: str, gain: float, cost: float) -> None:
        self._gain[kind] = _MEMORY * self._gain[kind] + gain
        self._cost[kind] = _MEMORY * self._cost[kind] + cost + 1e-3
        rates = {name: self._gain[name] / spent for name, spent in self._cost.items()}
        claim = rates[kind] / max(rates.values()) if any(rates.values()) else 1
        self._turn[kind] += (cost + 1e-3) / max(claim, _LEAST_CLAIM)
