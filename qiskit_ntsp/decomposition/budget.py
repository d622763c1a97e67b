"""What a run may spend: time, or an amount of work that is the same on any machine."""

from dataclasses import dataclass
from typing import Any

from qiskit_ntsp._clock import Clock

# A unit of work is about a second of one core for a local search. HiGHS may take several.
_STEPS_PER_UNIT = 8_000_000
_NODES_PER_UNIT = 100


@dataclass(frozen=True)
class Allowance:
    """One task's part. Where it is an amount of `work`, the clock only tells of the run's end."""

    clock: Clock
    work: float | None = None

    def done(self, steps: int) -> float:
        """The share that a local search has used, after so many steps."""
        if self.clock.expired:
            return 1.0
        return (
            (self.clock.done or 0.0) if self.work is None else steps / (_STEPS_PER_UNIT * self.work)
        )

    def part(self, amount: float) -> "Allowance":
        """At most so much of it, from now."""
        if self.work is None:
            return Allowance(self.clock.part(amount))
        return Allowance(self.clock, min(self.work, amount))

    def anew(self) -> "Allowance":
        """What is left, counted from now. Work that must finish may still go on beyond it."""
        return Allowance(self.clock.rest(), self.work)

    @property
    def highs_options(self) -> dict[str, Any]:
        return {} if self.work is None else {"mip_max_nodes": 1 + int(_NODES_PER_UNIT * self.work)}


class Budget:
    """In seconds of the clock, or in units of `work`, which tasks are charged as they start."""

    def __init__(self, clock: Clock, work: float | None = None) -> None:
        self.clock, self.work, self._charged = clock, work, 0.0

    @property
    def total(self) -> float:
        return self.clock.limit if self.work is None else self.work

    @property
    def spent(self) -> float:
        return self.clock.elapsed if self.work is None else self._charged

    @property
    def remaining(self) -> float:
        return self.clock.remaining if self.work is None else max(0.0, self.work - self._charged)

    @property
    def done(self) -> float | None:
        return self.clock.done if self.work is None else min(1.0, self._charged / self.work)

    def allow(self, amount: float) -> Allowance:
        if self.work is None:
            return Allowance(self.clock.part(amount))
        return Allowance(self.clock.part(), max(1e-6, amount))

    def charge(self, work: float) -> None:
        self._charged += work
