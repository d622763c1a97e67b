"""The tuned search on a program: from one outcome to the next, by steps that keep equalities."""

from typing import NamedTuple

import numpy as np

from qiskit_ntsp._arrays import Flags, Floats
from qiskit_ntsp.circuits.ansatz import Ansatz
from qiskit_ntsp.encoding.steps import StepReading, Steps
from qiskit_ntsp.search.seats import Seats
from qiskit_ntsp.search.trial import Sample, Trial

_DRAWN_PER_SHOT, _DRAWN = 0.5, (100, 400)
_ROUNDED = 1_000
_CHOSEN, _LIKELIEST = 2.0, 0.5  # steps in an average shot, and the odds of any one
_JITTER = 1e-6
_PATIENCE, _LATTICE_PATIENCE = 30, 3
_FRESH_STARTS = 0.5
_OUT_OF_BOUNDS = 0.06  # the penalty of a binary variable at −1 or 2: that of a row broken by 1
_WEIGHT_UP, _WEIGHT_DOWN = 1.3, 0.7


class _Judged(NamedTuple):
    values: Floats
    objective: Floats
    merit: Floats
    valid: Flags


class StepSearch:
    """Each iteration offers steps from the *base*, and its best new outcome is the next.

    Once a base is on the equalities, so are all that follow. It may break an inequality or a bound,
    and the weight of those rises while it does.
    """

    def __init__(
        self, trial: Trial, steps: Steps, ansatz: Ansatz, rng: np.random.Generator
    ) -> None:
        self._trial, self._steps, self._rng = trial, steps, rng
        self._seats = Seats(ansatz, trial.num_qubits)
        self._drawn = int(np.clip(_DRAWN_PER_SHOT * trial.shots, *_DRAWN))
        self._hash = rng.integers(2**63, size=len(steps.lower))
        self._visited: set[int] = set()
        self._weight = 1.0

    def run(self) -> None:
        steps, rng = self._steps, self._rng
        lattice_iterations = other_iterations = 0
        while True:
            best = self._trial.leaders.best
            is_hard = steps.has_equalities and (best is None or not steps.only_counts)
            if is_hard and lattice_iterations <= other_iterations and len(steps.short.steps):
                lattice_iterations += self._climb(steps.lower, by_lattice=True)
            elif best is None or rng.random() < _FRESH_STARTS:
                other_iterations += self._climb(steps.lower, by_lattice=False)
            else:
                base = steps.cost.encoding.decode(best.bits[None])[:, 0]
                other_iterations += self._climb(base, by_lattice=False)

    def _climb(self, base: Floats, *, by_lattice: bool) -> int:
        """Returns how many iterations it took."""
        record, stalled, first = (False, -np.inf), 0, self._trial.done
        self._visited.clear()
        while stalled < (_LATTICE_PATIENCE if by_lattice else _PATIENCE):
            self._visited.update(self._keys(base[None]))
            seats = self._seats.usable()
            offered = self._best_new(self._candidates(base, by_lattice)).values[: len(seats)]
            angles, qubits = self._seats.aim(seats[: len(offered)], self._odds(len(offered)))
            # No two jobs are quite the same, or a seeded sampler would repeat itself.
            sample = self._trial.sample_through(
                StepReading(base, offered - base, qubits), angles + _JITTER * self._rng.random()
            )
            self._seats.learn(sample)
            found = self._best_new(self._values(sample))
            if not len(found.values):
                break
            base, is_valid = found.values[0], bool(found.valid[0])
            stalled += 1
            standing = is_valid, found.objective[0] if is_valid else found.merit[0]
            if standing > record:
                record, stalled = standing, 0
            factor = _WEIGHT_DOWN if is_valid else _WEIGHT_UP
            self._weight = min(max(self._weight * factor, 1e-3), 1e3)
        return self._trial.done - first

    def _candidates(self, base: Floats, by_lattice: bool) -> Floats:
        steps = self._steps
        is_on = steps.on_equalities(base[None])[0]
        if by_lattice and (base == steps.lower).all():
            return steps.rounded(_ROUNDED, self._rng)
        points = base + steps.balanced(base, self._drawn // (1 + 3 * by_lattice), self._rng)
        if by_lattice:
            points = np.vstack([points, base + steps.short.steps])
        return points[steps.on_equalities(points)] if is_on else points

    def _best_new(self, values: Floats) -> _Judged:
        """The distinct new rows, the best first: only those on the equalities, if any are."""
        steps = self._steps
        rows = {key: at for at, key in enumerate(self._keys(values)) if key not in self._visited}
        values = values[list(rows.values())]
        if (is_on := steps.on_equalities(values)).any():
            values = values[is_on]
        scores = steps.cost.score_values(np.ascontiguousarray(values.T))
        beyond = np.maximum(0, np.maximum(steps.lower - values, values - steps.upper))
        beyond = beyond / np.maximum(1, steps.upper - steps.lower)
        outside = (beyond * (beyond + 1)).sum(axis=1) / 2
        merit = scores.objective - self._weight * (scores.penalty + _OUT_OF_BOUNDS * outside)
        order = np.argsort(-merit, kind="stable")
        valid = scores.valid & (outside == 0)
        return _Judged(values[order], scores.objective[order], merit[order], valid[order])

    def _values(self, sample: Sample) -> Floats:
        if isinstance(reading := sample.setting.reading, StepReading):
            return reading.values(sample.measured)
        # The checkpoint of a run with more iterations had a qubit for each bit for longer.
        return self._steps.cost.encoding.decode(sample.bits).T

    def _keys(self, values: Floats) -> list[int]:
        return (values.astype(np.int64) @ self._hash).tolist()

    def _odds(self, count: int) -> Floats:
        odds = self._rng.uniform(0.8, 1.2, count) / np.sqrt(np.arange(1, count + 1))
        return np.minimum(_CHOSEN * odds / (odds.sum() or 1), _LIKELIEST)
