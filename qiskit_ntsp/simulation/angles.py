"""Evaluates a circuit's angle expressions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit.circuit import Parameter, ParameterExpression

from qiskit_ntsp.simulation.classical import Floats

_LONGEST_LINEAR_TEXT = 200


class Angles:
    """Expressions such as `θ + π` are evaluated as one array; any other is bound by Qiskit."""

    def __init__(self, expressions: Sequence[Any], parameters: Sequence[Parameter]) -> None:
        self._index = {parameter: index for index, parameter in enumerate(parameters)}
        self._source = np.zeros(len(expressions), dtype=np.int64)
        self._slope, self._offset = np.zeros((2, len(expressions)))
        self._others: dict[int, ParameterExpression] = {}
        for place, expression in enumerate(expressions):
            if not getattr(expression, "parameters", None):
                self._offset[place] = float(expression)
            elif (slope := _constant_slope(expression)) is not None:
                (parameter,) = expression.parameters
                self._source[place], self._slope[place] = self._index[parameter], slope
                self._offset[place] = float(expression.bind({parameter: 0}))
            else:
                self._others[place] = expression

    def at(self, values: Floats) -> Floats:
        angles = self._offset + self._slope * np.append(values, 0.0)[self._source]
        for place, expression in self._others.items():
            bound = {name: float(values[self._index[name]]) for name in expression.parameters}
            angles[place] = float(expression.bind(bound))
        return angles


def _constant_slope(expression: ParameterExpression) -> float | None:
    if len(expression.parameters) != 1 or len(str(expression)) > _LONGEST_LINEAR_TEXT:
        return None
    try:
        return float(expression.gradient(next(iter(expression.parameters))))
    except (TypeError, RuntimeError, ValueError):
        return None
