"""A settlement's main figures in words, for the terminal and for the report."""

import math
from collections.abc import Iterator

from qiskit_ntsp.report.text import percent
from qiskit_ntsp.settlement.batch import Batch
from qiskit_ntsp.settlement.checking import in_rows
from qiskit_ntsp.settlement.eligibility import is_eligible
from qiskit_ntsp.settlement.payoff import common_cents
from qiskit_ntsp.settlement.result import Settlement


def headline(batch: Batch, settlement: Settlement, *, was_auto: bool = False) -> dict[str, str]:
    details = settlement.details
    solver = settlement.solver + (", chosen by auto" if was_auto else "")
    sampled, baseline = details.get("sampled"), details.get("baseline")
    if "history" in details and not sampled:
        solver += f", {len(details['history']):,} iterations"
    if details.get("interrupted"):
        solver += ", interrupted: this is its best so far"
    payoff = f"{settlement.payoff:.6f}"
    if "payoff_before_polish" in details and not sampled:
        payoff += f" ({details['payoff_before_polish']:.6f} as sampled, before any polish)"
    figures = {"Solver": solver, "Settled": _settled(batch, settlement), "Payoff": payoff}
    if (step := details.get("parts")) and not sampled:
        figures["Parts"] = (
            f"by a classical step with {step['engine']}, "
            f"from whole trades worth {step['payoff_before']:.6f}"
        )
    if sampled:
        figures["Beside"] = f"{sampled['payoff']:.6f} by {sampled['solver']}, which is less"
    elif baseline and was_auto:
        figures["Beside"] = f"{baseline['payoff']:.6f} by the exact solver, which is no more"
    return figures | dict(_bounds(settlement))


def _settled(batch: Batch, settlement: Settlement) -> str:
    eligible = is_eligible(batch)
    text = f"{len(settlement.settled):,} of {eligible.sum():,} "
    text += "transactions" if eligible.all() else "eligible transactions"
    if settlement.partial:
        text += f" and {len(settlement.partial):,} in part"
    cents = common_cents(batch) * eligible
    if cents.any():
        fractions = in_rows(batch, settlement)[0].fractions(batch.transactions)
        text += f", {percent(math.fsum(cents * fractions), math.fsum(cents))} of the value"
    return text


def _bounds(settlement: Settlement) -> Iterator[tuple[str, str]]:
    details, bound = settlement.details, settlement.upper_bound
    baseline = details.get("baseline") or {"engine": details.get("engine"), "payoff": 0.0}
    classical = f" classically by {baseline['engine']}" if baseline["engine"] else ""
    if bound is not None and bound - max(baseline["payoff"], settlement.payoff) < 1e-12:
        yield "Optimum", f"{bound:.6f}, proven{classical}"
    else:
        if details.get("baseline"):
            yield "Baseline", f"{baseline['payoff']:.6f}, found{classical}"
        if bound is not None:
            yield "Bound", f"{bound:.6f}, proven{classical}"
    if bound is not None:
        yield "Gap", f"{settlement.gap:.3%}"
