"""Checks of the arguments that many public functions share."""

import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np

Seed: TypeAlias = int | np.random.Generator | None


def whole_number(name: str, value: Any, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of {least} or more, got {value!r}")
    return int(value)


def positive_number(name: str, value: Any) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise ValueError(f"{name} must be a positive number, got {value!r}")
    return float(value)


def share(name: str, value: Any) -> float:
    try:
        if 0 <= value <= 1:
            return float(value)
    except (TypeError, ArithmeticError):
        pass
    raise ValueError(f"{name} must be a number from 0 to 1, got {value!r}")


def positive_share(name: str, value: Any) -> float:
    return positive_number(name, share(name, value))


def one_of(name: str, value: Any, choices: Iterable[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(choices)}; got {value!r}")
    return value


def seed_number(seed: Seed) -> int:
    """One integer from which all of a run's random streams follow."""
    if seed is None or isinstance(seed, np.random.Generator):
        return int(np.random.default_rng(seed).integers(2**62))
    return whole_number("seed", seed, least=0)
