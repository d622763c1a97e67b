"""Small HTML tables for notebooks."""

import html
from collections import Counter
from collections.abc import Iterable
from typing import Any

_MOST_FAILURES = 10
_LONGEST_TEXT = 200


def html_table(caption: str, rows: Iterable[Iterable[str]]) -> str:
    def cell(text: str) -> str:
        return f'<td style="text-align: left">{html.escape(text[:_LONGEST_TEXT])}</td>'

    body = "".join(f"<tr>{''.join(map(cell, row))}</tr>" for row in rows)
    # The classes keep MathJax from reading an identifier such as $x$ as a formula.
    return (
        '<table class="tex2jax_ignore mathjax_ignore">'
        f"<caption>{html.escape(caption)}</caption>{body}</table>"
    )


def settlement_html(settlement: Any) -> str:
    failed, details = settlement.failed, settlement.details
    codes = Counter(failure.code for failure in failed).most_common()
    figures = {
        "Solver": settlement.solver + ", interrupted" * bool(details.get("interrupted")),
        "Payoff": f"{settlement.payoff:.6f}",
    }
    if settlement.upper_bound is not None:
        figures |= {"Bound": f"{settlement.upper_bound:.6f}", "Gap": f"{settlement.gap:.3%}"}
    if sampled := details.get("sampled"):
        figures[f"Payoff of {sampled['solver']}"] = f"{sampled['payoff']:.6f}"
    if baseline := details.get("baseline"):
        figures["Classical baseline"] = f"{baseline['payoff']:.6f}"
    in_part = f", and {len(settlement.partial):,} in part" * bool(settlement.partial)
    figures |= {
        "Settled": f"{len(settlement.settled):,} of {len(settlement.settled) + len(failed):,}"
        + in_part,
        "Failed": ", ".join(f"{count:,} {code}" for code, count in codes) or "none",
        "Pledges": f"{len(settlement.pledged_lots):,}",
    }
    page = html_table("Settlement", figures.items())
    if first := failed[:_MOST_FAILURES]:
        rows = [(failure.transaction, failure.code, failure.reason) for failure in first]
        page += html_table(f"Failures ({len(first)} of {len(failed):,})", rows)
    return f"<div>{page}</div>"
