"""What a study is made of, and the statistics that all of them use."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

Settings = dict[str, Any]  # all that decides one run, as JSON
Row = dict[str, Any]  # a run's settings and what it measured

EAGLE, HERON = "fake_brisbane", "fake_fez"
_RESAMPLES = 2_000


@dataclass(frozen=True)
class Scale:
    """How many runs of each setting, where `None` is the study's own number."""

    quick: bool
    repeats: int | None
    paper_repeats: int | None

    def count(self, usual: int, *, paper: bool = False) -> int:
        given = self.paper_repeats if paper else self.repeats
        return (min(usual, 2) if self.quick else usual) if given is None else given


@dataclass(frozen=True)
class Study:
    """The table has a line for each value of `by`, with the mean and interval of `figures`."""

    runs: Callable[[Scale], Iterable[Settings]]
    measure: Callable[[Settings], dict[str, Any]]
    by: tuple[str, ...]
    figures: tuple[str, ...]
    plot: Callable[[list[Row]], Any]


def grouped(rows: Iterable[Row], *names: str) -> dict[tuple[Any, ...], list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row[name] for name in names)].append(row)
    return groups


def interval(values: Sequence[Any]) -> np.ndarray:
    """The mean over runs, and the ends of its 95 % bootstrap interval. A run may be a curve."""
    runs = np.array(values, dtype=np.float64)
    weights = np.random.default_rng(0).multinomial(
        len(runs), [1 / len(runs)] * len(runs), _RESAMPLES
    )
    return np.array(
        [runs.mean(axis=0), *np.quantile(weights @ runs / len(runs), [0.025, 0.975], axis=0)]
    )
