"""How much device time jobs take, by IBM's rule of thumb, and the plan that says so."""

import math
from dataclasses import dataclass

_SECONDS_PER_JOB, _SECONDS_PER_SHOT = 2.0, 0.00035


@dataclass(frozen=True)
class JobSize:
    """`circuits` counts those for calibration too, each of which gets the same shots."""

    shots: int
    circuits: int

    @property
    def seconds(self) -> float:
        return _SECONDS_PER_JOB + _SECONDS_PER_SHOT * self.shots * self.circuits

    def jobs_within(self, seconds: float) -> float:
        return seconds if seconds == math.inf else math.floor(seconds / self.seconds + 1e-9)

    def plan(self, jobs: int) -> str:
        calibration = ", and as many for each calibration circuit" if self.circuits > 1 else ""
        return (
            f"up to {jobs:,} jobs of {self.shots:,} shots, {jobs * self.shots:,} shots in all"
            f"{calibration}: about {jobs * self.seconds:,.0f} s of device time"
        )
