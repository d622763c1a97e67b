"""When a solver must stop, and how it tells how far it is."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from qiskit_ntsp._arguments import positive_number
from qiskit_ntsp._signals import raising_interrupts


@dataclass(frozen=True)
class Progress:
    """What a solver has so far. `done` runs from 0 to 1, and is `None` where no end is known."""

    done: float | None
    payoff: float
    upper_bound: float | None = None


ProgressCallback = Callable[[Progress], object]


class Clock:
    """A time limit that Ctrl-C or SIGTERM can cut short."""

    def __init__(self, time_limit: float | None = None) -> None:
        unlimited = time_limit is None or time_limit == math.inf
        self.limit = math.inf if unlimited else positive_number("time_limit", time_limit)
        self.interrupted = False
        self._start = time.monotonic()
        self._whole: Clock | None = None

    def part(self, seconds: float = math.inf) -> "Clock":
        """A clock that starts now, and also runs out when this one does."""
        part = Clock(max(1e-9, min(seconds, self.remaining)))
        part._whole = self
        return part

    def rest(self) -> "Clock":
        """What is left, counted from now. Unlike a part, it is not cut short at this one's end."""
        rest = Clock(max(1e-9, self.remaining))
        rest._whole = self._whole
        return rest

    def __reduce__(self) -> tuple[Any, ...]:
        # Another machine counts its time from elsewhere.
        return Clock, (max(1e-9, self.remaining),)

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._start

    @property
    def remaining(self) -> float:
        if self.is_cut_short:
            return 0.0
        return max(0.0, self.limit - self.elapsed)

    @property
    def expired(self) -> bool:
        return self.remaining == 0

    @property
    def is_cut_short(self) -> bool:
        """Whether more than its own time has ended: the run's, or the user's patience."""
        return self.interrupted or (self._whole is not None and self._whole.expired)

    @property
    def done(self) -> float | None:
        return None if self.limit == math.inf else min(1.0, self.elapsed / self.limit)

    def interrupt(self) -> None:
        self.interrupted = True
        if self._whole is not None:
            self._whole.interrupt()

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """Leave the block quietly on Ctrl-C or SIGTERM, with `interrupted` set."""
        try:
            # Compiled code may swallow a KeyboardInterrupt or turn it into another error, so the
            # signal itself is noted.
            with raising_interrupts(self.interrupt):
                yield
        except KeyboardInterrupt:
            self.interrupt()
        except Exception:
            if not self.interrupted:
                raise
