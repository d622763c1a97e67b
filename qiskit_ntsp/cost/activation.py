"""Activation functions: the penalty for a constraint that is broken by a given excess."""

import math
from dataclasses import dataclass

import numpy as np

from qiskit_ntsp._arguments import one_of, positive_number
from qiskit_ntsp._arrays import Floats
from qiskit_ntsp._jit import kernel

SHAPES = ("sigmoid", "step", "linear", "quadratic", "log")
_SIGMOID, _STEP, _LINEAR, _QUADRATIC, _LOG = range(5)


@dataclass(frozen=True)
class Activation:
    """The penalty `h(v)` for an excess `v`. It is 0 where `v ≤ 0`.

    With `z = slope × (v − threshold)`, `h` is `height` times 1 (`"step"`), `z` (`"linear"`),
    `z²` (`"quadratic"`) or `ln(1 + z)` (`"log"`). `"sigmoid"` is Eq. 11 of the paper, with β, B
    and T as `height`, `slope` and `threshold`.

    Args:
        shape: One of the five above.
        height: The penalty's scale.
        slope: How fast it grows.
        threshold: 0 or less. Below 0, the smallest excess already has a clear penalty.
        relative: Whether `v` is counted in the constraint's mean coefficient, and not in the
            constraint's own units (euros, or units of a security).
    """

    shape: str = "sigmoid"
    height: float = 1.0
    slope: float = 1.0
    threshold: float = 0.0
    relative: bool = False

    def __post_init__(self) -> None:
        one_of("shape", self.shape, SHAPES)
        positive_number("height", self.height)
        positive_number("slope", self.slope)
        if not -math.inf < self.threshold <= 0:
            raise ValueError(f"threshold must be 0 or less, got {self.threshold!r}")

    def __call__(self, excess: float) -> float:
        """`h(excess)`."""
        return activate(float(excess), parameters(self, np.ones(1), 1.0), 0)


_BALANCE = Activation("log", height=0.02, slope=3.0, threshold=-0.002, relative=True)
_LINK = Activation("step", height=0.025)
_ROW = Activation("linear", height=0.02, slope=3.0, threshold=-0.1, relative=True)


@dataclass(frozen=True, kw_only=True)
class Activations:
    """An `Activation` for each kind of constraint. The defaults are the tuned preset's.

    A batch has `cash`, `securities` and `links`. Any other program has `inequalities` and
    `equalities`.
    """

    cash: Activation = _BALANCE
    securities: Activation = _BALANCE
    links: Activation = _LINK
    inequalities: Activation = _ROW
    equalities: Activation = _ROW

    def __post_init__(self) -> None:
        for kind, activation in vars(self).items():
            if not isinstance(activation, Activation):
                raise TypeError(f"{kind} must be an Activation, got {activation!r}")


def parameters(activation: Activation, mean_coefficient: Floats, own_unit: float) -> Floats:
    """A row for each constraint, as `activate` reads it."""
    table = np.empty((len(mean_coefficient), 5))
    shape = SHAPES.index(activation.shape)
    table[:, :4] = shape, activation.height, activation.slope, activation.threshold
    table[:, 4] = own_unit
    if activation.relative:
        table[:, 4] = np.where(mean_coefficient > 0, mean_coefficient, own_unit)
    return table


@kernel
def activate(excess: float, table: Floats, row: int) -> float:
    if excess <= 0:
        return 0.0
    shape, height, slope, threshold = table[row, 0], table[row, 1], table[row, 2], table[row, 3]
    v = excess / table[row, 4]
    z = slope * (v - threshold)
    if shape == _LOG:
        return height * math.log1p(z)
    if shape == _SIGMOID:
        start = 1 / (1 + math.exp(-slope * threshold))
        return height * (1 / (1 + math.exp(-slope * v)) - start) / (1 - start)
    if shape == _LINEAR:
        return height * z
    return height * z * z if shape == _QUADRATIC else height
