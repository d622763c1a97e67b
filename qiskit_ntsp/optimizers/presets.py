"""Named sets of settings."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from qiskit_ntsp._arguments import one_of, positive_number, whole_number
from qiskit_ntsp._choices import MITIGATIONS
from qiskit_ntsp.circuits.gaussian import sigma_for
from qiskit_ntsp.cost.activation import Activation, Activations
from qiskit_ntsp.search.bayesian import BayesianSearch
from qiskit_ntsp.search.minimizers import OptimizerSearch
from qiskit_ntsp.search.saasbo import SaasboSearch
from qiskit_ntsp.search.trial import Search
from qiskit_ntsp.search.tuned import TunedSearch

_SEARCHES: dict[str, Callable[[], Search]] = {
    "tuned": TunedSearch,
    "bayesian": BayesianSearch,
    "saasbo": SaasboSearch,
}


def as_search(search: Any) -> Search:
    if isinstance(search, str):
        return _SEARCHES[one_of("search", search, _SEARCHES)]()
    return search if isinstance(search, Search) else OptimizerSearch(search)


@dataclass(frozen=True, kw_only=True)
class Preset:
    """An optimizer's settings. The defaults are the `"tuned"` preset.

    Args:
        search: `"tuned"`, `"bayesian"`, `"saasbo"`, a search object, or a `qiskit_algorithms`
            optimizer.
        shots: In each iteration.
        iterations: The most settings of the angles that are sampled.
        activations: The penalty for each kind of constraint.
        sigma: σ of the Gaussian mapping. The tuned search sets its angles itself, unmapped.
        states: δ, from which `sigma_for` gives σ. Without it and `sigma`, nothing is mapped.
        greedy_collateral: Judge outcomes by the pledges of the paper's Algorithm 1.
        polish: Repair and improve the sampled answer classically.
        decoupling: On a device, fill idle time with XpXm.
        mitigation: On a device or a user's sampler: `"none"`, `"ihammer"` or `"unfolding"`.
        literal_ihammer: Stop iHAMMER by the paper's rule, which may overshoot.
        encoding: What a qubit stands for where the tuned search settles a batch: `"chains"` of
            changes, or `"trades"`. Other searches and circuits have a qubit for each trade. On a
            program, `"chains"` allows steps that keep its equalities.
    """

    search: Any = field(default_factory=TunedSearch)
    shots: int = 2_000
    iterations: int = 100
    activations: Activations = field(default_factory=Activations)
    sigma: float | None = None
    states: int | None = None
    greedy_collateral: bool = False
    polish: bool = True
    decoupling: bool = False
    mitigation: str = "none"
    literal_ihammer: bool = False
    encoding: str = "chains"

    def __post_init__(self) -> None:
        object.__setattr__(self, "search", as_search(self.search))
        object.__setattr__(self, "shots", whole_number("shots", self.shots))
        object.__setattr__(self, "iterations", whole_number("iterations", self.iterations))
        one_of("mitigation", self.mitigation, MITIGATIONS)
        one_of("encoding", self.encoding, ("chains", "trades"))
        if not isinstance(self.activations, Activations):
            raise TypeError(f"activations must be an Activations, got {self.activations!r}")
        if self.sigma is not None:
            positive_number("sigma", self.sigma)
        if self.states is not None:
            whole_number("states", self.states)

    @staticmethod
    def named(name: str, **changes: Any) -> "Preset":
        """`"tuned"`, `"paper"` or `"paper-convergence"`, with any of its settings changed."""
        return replace(PRESETS[one_of("preset", name, PRESETS)], **changes)


def mapping_sigma(preset: Preset, num_qubits: int) -> float | None:
    if preset.sigma is None and preset.states is not None:
        return sigma_for(num_qubits, shots=preset.shots, states=preset.states)
    return preset.sigma


_LINKS = Activation("sigmoid", height=5, slope=10, threshold=-0.5)
_PAPER = Preset(
    search=BayesianSearch(acquisition="ucb", kappa=2.576),
    shots=10_000,
    iterations=300,
    # Table 3. Other programs have no euros or units, so they get the links' curve, to scale.
    activations=Activations(
        cash=Activation("sigmoid", height=100, slope=0.025),
        securities=Activation("sigmoid", height=10, slope=0.025),
        links=_LINKS,
        inequalities=replace(_LINKS, relative=True),
        equalities=replace(_LINKS, relative=True),
    ),
    states=128,
    greedy_collateral=True,
    polish=False,
    decoupling=True,
    mitigation="ihammer",
    literal_ihammer=True,
    encoding="trades",
)
PRESETS = {
    "tuned": Preset(),
    "paper": _PAPER,
    "paper-convergence": replace(
        _PAPER,
        search=BayesianSearch(acquisition="ei", xi=0.75),
        shots=2_000,
        iterations=100,
        states=16,
    ),
}
