"""The classical step that settles parts, after whole trades have been sampled."""

from typing import Any

from qiskit_ntsp._arrays import Floats
from qiskit_ntsp._clock import Clock
from qiskit_ntsp.milp.exact import solve_exactly
from qiskit_ntsp.settlement.batch import Batch, possible_parts
from qiskit_ntsp.settlement.choice import Choice
from qiskit_ntsp.settlement.collateral import Pledges

_SECONDS = 1.0, 10.0  # the least and the most that the step may take


def with_parts(
    batch: Batch, shares: Floats, whole: Choice, run: Clock
) -> tuple[Choice, Pledges | None, dict[str, Any]]:
    """The better choice with its pledges, and what the settlement's details say of the step.

    Whole trades may change to make room for a part. An answer without parts is not taken, so
    that HiGHS never stands in for the sampler.
    """
    if run.interrupted or not len(possible_parts(batch)):
        return whole, None, {}
    clock = Clock(min(max(_SECONDS[0], run.remaining), _SECONDS[1]))
    answer = solve_exactly(batch, shares, clock, start=whole)
    run.interrupted |= clock.interrupted
    before = whole.worth(batch.transactions, shares)
    if answer.payoff <= before or not len(answer.choice.split):
        return whole, None, {}
    return (
        answer.choice,
        answer.pledges,
        {"parts": {"engine": answer.engine, "payoff_before": before}},
    )
