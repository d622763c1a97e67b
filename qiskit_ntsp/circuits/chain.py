"""Finds a line of good physical qubits."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from qiskit.transpiler import Target

from qiskit_ntsp._jit import kernel
from qiskit_ntsp.circuits.health import Health, error_of

POOR_ERROR = 0.5  # a two-qubit gate from here up works, but is no link of a chain
_SEARCH_STEPS = 60_000_000

_Edges = tuple[tuple[int, int, float], ...]


def best_chain(target: Target, length: int) -> list[int] | None:
    """Neighbouring qubits with no dead gate between them and a low total error, or `None`."""
    chain = _search(*_error_graph(target), length)
    return list(chain) if len(chain) == length else None


def longest_chain(target: Target) -> int:
    """The length of the longest chain that a bounded search finds."""
    if target.build_coupling_map() is None:
        return max(1, len(Health(target).qubits))
    return len(_search(*_error_graph(target), target.num_qubits))


def quietest_qubits(target: Target, count: int) -> list[int]:
    """For a circuit without two-qubit gates."""
    return np.argsort(_error_graph(target)[0], kind="stable")[:count].tolist()


def _loss(error: float) -> float:
    return -math.log1p(-min(error, 0.999))


def _error_graph(target: Target) -> tuple[tuple[float, ...], _Edges]:
    health = Health(target)
    qubit_loss = [0.0 if qubit in health.qubits else math.inf for qubit in range(target.num_qubits)]
    pair_error: dict[tuple[int, int], float] = {}
    for name in target.operation_names:
        for qubits, properties in target[name].items():
            if qubits is None or health.fault(name, qubits):
                continue
            error = error_of(properties) or 0.0
            if len(qubits) == 2:
                pair = (min(qubits), max(qubits))
                pair_error[pair] = min(error, pair_error.get(pair, 1.0))
            elif name in ("measure", "sx", "x"):
                qubit_loss[qubits[0]] += _loss(error)
    edges = sorted((*pair, _loss(e)) for pair, e in pair_error.items() if e < POOR_ERROR)
    return tuple(qubit_loss), tuple(edges)


@lru_cache(maxsize=64)
def _search(qubit_loss: tuple[float, ...], edges: _Edges, length: int) -> tuple[int, ...]:
    """The best chain of this length, or else the longest that was seen."""
    steps = sorted(
        (start, loss + qubit_loss[end], end)
        for a, b, loss in edges
        for start, end in ((a, b), (b, a))
    )
    start, step_loss, end = np.array(steps, dtype=np.float64).reshape(-1, 3).T.copy()
    first_step = np.searchsorted(start, np.arange(len(qubit_loss) + 1))
    # No chain can be finished for less than the cheapest steps into as many different qubits.
    cheapest = np.full(len(qubit_loss), np.inf)
    np.minimum.at(cheapest, end.astype(np.int64), step_loss)
    floor = np.concatenate([[0], np.cumsum(np.sort(cheapest))])
    best = np.zeros(length, dtype=np.int64)
    graph = (first_step, end.astype(np.int64), step_loss)
    return tuple(best[: _walk(np.array(qubit_loss), graph, floor, best)].tolist())


@kernel
def _walk(qubit_loss: NDArray, graph: tuple, floor: NDArray, best: NDArray) -> int:
    """Branch and bound from every qubit, with an equal number of steps for each."""
    first_step, end, step_loss = graph
    length, qubits = len(best), len(qubit_loss)
    best_size, best_loss = 0, np.inf
    path, cursor, loss = np.zeros_like(best), np.zeros_like(best), np.zeros(length)
    for origin in np.argsort(qubit_loss):
        used = np.zeros(qubits, dtype=np.bool_)
        path[0], cursor[0], loss[0] = origin, first_step[origin], qubit_loss[origin]
        used[origin], size = True, 1
        for _ in range(_SEARCH_STEPS // qubits):
            top = size - 1
            if size > best_size or (size == length and loss[top] < best_loss):
                best[:size], best_size, best_loss = path[:size], size, loss[top]
            step = cursor[top]
            outdone = best_size == length and loss[top] + floor[length - size] >= best_loss
            if size == length or outdone or step == first_step[path[top] + 1]:
                used[path[top]] = False
                size -= 1
                if size == 0:
                    break
                continue
            cursor[top] += 1
            if not used[end[step]]:
                path[size], cursor[size] = end[step], first_step[end[step]]
                loss[size] = loss[top] + step_loss[step]
                used[end[step]] = True
                size += 1
    return best_size
