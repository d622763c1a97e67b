"""What all the searches of a run share."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qiskit_ntsp.decomposition.budget import Budget
from qiskit_ntsp.decomposition.incumbent import Incumbent

Record = Callable[[str, float, float], None]  # a task's kind, its gain and what it spent


@dataclass(frozen=True)
class Context:
    incumbent: Incumbent
    budget: Budget
    rng: np.random.Generator
