"""The Gaussian mapping of angles (Eq. 6), and the choice of its σ (Eq. 12)."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from qiskit.circuit import Parameter, ParameterExpression
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import TransformationPass
from scipy import special

from qiskit_ntsp._arguments import positive_number, whole_number

_WIDEST_SIGMA = 10.0
_SMALLEST_SYMBOLIC_SIGMA = 0.02
_SYMBOLIC_RANGE = 2 * math.pi
_TAIL = 6.0  # standard deviations past which Φ is 0 or 1
_HIGHEST_FREQUENCY = 5.6  # in 1/σ; the Gaussian's spectrum is negligible past it


def gaussian_map(theta: Any, sigma: float) -> Any:
    """Pull angles toward 0 and π, so that a circuit has few likely outcomes.

    `G(θ) = π · [Φ((θ + π/2)/σ) + Φ((θ − π/2)/σ) − 1] / [2Φ(π/σ) − 1]`, which is Eq. 6.

    Args:
        theta: A number, an array or a `ParameterExpression`. An expression becomes a sine series
            that is within 1e-6 of `G` from −2π to 2π, and repeats further out.
        sigma: The width of the step at π/2. An expression needs 0.02 or more.
    """
    sigma = positive_number("sigma", sigma)
    if isinstance(theta, ParameterExpression):
        return _sine_series(theta, sigma)
    angles = np.asarray(theta)
    if angles.dtype == object and angles.ndim:
        return np.vectorize(gaussian_map, otypes=[object])(angles, sigma)
    width, angles = sigma * math.sqrt(2), angles.astype(np.float64)
    steps = special.erf((angles + math.pi / 2) / width) + special.erf(
        (angles - math.pi / 2) / width
    )
    mapped = _height(sigma) * steps / 2
    return mapped if mapped.ndim else float(mapped)


def _height(sigma: float) -> float:
    return math.pi / math.erf(math.pi / (sigma * math.sqrt(2)))


def _sine_series(theta: ParameterExpression, sigma: float) -> ParameterExpression:
    """Φ as a smoothed square wave. Qiskit has no `erf`, and cannot differentiate `sign`."""
    if sigma < _SMALLEST_SYMBOLIC_SIGMA:
        raise ValueError(
            f"sigma must be {_SMALLEST_SYMBOLIC_SIGMA} or more for a ParameterExpression, got "
            f"{sigma}: map the values instead of the parameters"
        )
    base = math.pi / (_SYMBOLIC_RANGE + math.pi / 2 + _TAIL * sigma)
    series: Any = 0
    for k in range(1, math.ceil(_HIGHEST_FREQUENCY / (sigma * base)) + 2, 2):
        damping = math.exp(-((k * base * sigma) ** 2) / 2) * math.cos(k * base * math.pi / 2)
        series = series + 4 * _height(sigma) * damping / (math.pi * k) * (k * base * theta).sin()
    return series


class GaussianMapping(TransformationPass):
    """Replaces each parameter `θ` of a circuit by `gaussian_map(θ, sigma)`.

    Args:
        sigma: As for `gaussian_map`.
        parameters: The parameters to map, or their names. By default all of them.
    """

    def __init__(
        self, sigma: float, *, parameters: Iterable[Parameter | str] | None = None
    ) -> None:
        super().__init__()
        self._sigma = positive_number("sigma", sigma)
        chosen = [parameters] if isinstance(parameters, Parameter | str) else parameters
        self._names = None if chosen is None else {getattr(p, "name", p) for p in chosen}

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """The circuit with the same parameters, mapped."""
        circuit = dag_to_circuit(dag)
        known = {parameter.name: parameter for parameter in circuit.parameters}
        names = known.keys() if self._names is None else self._names
        if unknown := names - known.keys():
            raise ValueError(f"the circuit has no parameter {', '.join(sorted(unknown))}")
        mapped = {known[name]: gaussian_map(known[name], self._sigma) for name in names}
        return circuit_to_dag(circuit.assign_parameters(mapped))


def sigma_for(num_qubits: int, *, shots: int = 10_000, states: int = 128) -> float:
    """The σ at which about `states` outcomes are likely (Eq. 12).

    It solves `BinomialCDF(⌈log₂ states⌉; num_qubits, (1 − e^(−σ/2))/2) = 1 − 1/shots`. With few
    qubits no σ gives too many outcomes and there is no root. The answer is then 10, its largest,
    at which the mapping moves no angle from 0 to π by more than 0.04.
    """
    num_qubits, shots = whole_number("num_qubits", num_qubits), whole_number("shots", shots)
    open_qubits = (whole_number("states", states) - 1).bit_length()
    if num_qubits <= open_qubits:
        return _WIDEST_SIGMA
    chance = special.betaincinv(open_qubits + 1, num_qubits - open_qubits, 1 / shots)
    return min(_WIDEST_SIGMA, -2 * math.log1p(-2 * chance)) if chance < 0.5 else _WIDEST_SIGMA
