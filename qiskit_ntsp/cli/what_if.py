"""The command that tries scenarios, and its table."""

from argparse import Namespace
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from decimal import Decimal
from pathlib import Path
from typing import Any

from qiskit_ntsp._arguments import whole_number
from qiskit_ntsp._clock import Progress
from qiskit_ntsp.analysis.outcomes import Outcome
from qiskit_ntsp.analysis.scenario_files import factor, read_scenarios
from qiskit_ntsp.analysis.scenarios import Scenario, exact_number
from qiskit_ntsp.cli.inputs import batch_of, settlement_of
from qiskit_ntsp.cli.question_arguments import LIQUIDITY
from qiskit_ntsp.cli.solving import solve_options
from qiskit_ntsp.cli.summary import columns
from qiskit_ntsp.cli.terminal import progress_bar, say
from qiskit_ntsp.io.atomic import check_writable, replacing
from qiskit_ntsp.io.csv_writing import write_csv
from qiskit_ntsp.io.files import batch_files
from qiskit_ntsp.io.workbook_writing import write_workbook
from qiskit_ntsp.report.canvas import compact
from qiskit_ntsp.report.outcomes import Row, outcome_rows, outcomes_chart
from qiskit_ntsp.report.text import clipped, currency_name, percent
from qiskit_ntsp.settlement.batch import Batch
from qiskit_ntsp.settlement.eligibility import is_eligible
from qiskit_ntsp.settlement.payoff import common_currency
from qiskit_ntsp.settlement.statement.participants import Participants
from qiskit_ntsp.settlement.values import money, shown
from qiskit_ntsp.solvers import scenarios as solving

_ENDINGS = {"output": (".csv", ".xlsx"), "chart": (".png", ".svg", ".pdf")}
_LONGEST_NAME = 48


def what_if(options: Namespace) -> int:
    _check_outputs(options)
    batch = batch_of(options)
    scenarios: dict[str, Scenario] = {}
    for name, scenario in _scenarios(batch, options):
        if scenarios.setdefault(name, scenario) != scenario:
            raise ValueError(f"two scenarios are named {shown(name)}")
    if not scenarios:
        raise ValueError("--defaults: the batch has no participant that could default")
    start = settlement_of(options, options.start) if options.start else None
    with progress_bar("what if") as show:

        def progress(state: Progress) -> None:
            if show:
                show(state.done, f"of {len(scenarios)} scenarios")

        chosen = solve_options(options)
        outcomes = solving.what_if(batch, scenarios, start=start, progress=progress, **chosen)
    rows = outcome_rows(outcomes)
    with ExitStack() as last_first:
        if options.chart:
            last_first.callback(_write_chart, outcomes, Path(options.chart))
        last_first.callback(say, *_lines(rows, currency_name(common_currency(batch))))
        if options.output:
            _write_table(rows, Path(options.output))
    return 0


def _check_outputs(options: Namespace) -> None:
    inputs = [Path(path).resolve() for path in (options.start, options.scenarios) if path]
    for flag, endings in _ENDINGS.items():
        if (path := getattr(options, flag)) is not None:
            if Path(path).suffix.lower() not in endings:
                raise ValueError(
                    f"--{flag} {path}: expected one of the endings {', '.join(endings)}"
                )
            if Path(path).resolve() in (*inputs, *batch_files(options.batch)):
                raise ValueError(f"--{flag} {path} would overwrite a file that is read")
            check_writable(path)


def _scenarios(batch: Batch, options: Namespace) -> Iterator[tuple[str, Scenario]]:
    words, scenario = _from_flags(batch, options)
    if words:
        yield ", ".join(words), scenario
    if options.scenarios:
        yield from read_scenarios(options.scenarios, options.encoding, options.decimal).items()
    if options.defaults is not None:
        count = whole_number("--defaults", options.defaults)
        for name in Participants(batch).largest(is_eligible(batch), count):
            yield f"without {name}", Scenario(without=[name])
    if options.liquidity is not None or not (words or options.scenarios or options.defaults):
        for text in options.liquidity or LIQUIDITY:
            cash = exact_number("--liquidity", factor(text))
            yield f"cash {_share(cash)}", Scenario(cash=cash)


def _from_flags(batch: Batch, options: Namespace) -> tuple[list[str], Scenario]:
    words = [f"without {name}" for name in options.without or ()]
    values: dict[str, Any] = {"without": options.without or (), "top_ups": {}}
    if options.cash_factor is not None:
        values["cash"] = exact_number("--cash-factor", factor(options.cash_factor))
        words.append(f"cash {_share(values['cash'])}")
    if options.haircut is not None:
        if (haircut := exact_number("--haircut", factor(options.haircut))) > 1:
            raise ValueError(
                f"--haircut: expected at most 1, or 100%, got {shown(options.haircut)}"
            )
        values["valuation"] = 1 - haircut
        words.append(f"haircut {_share(haircut)}")
    for text in options.top_up or ():
        name, _, size = text.rpartition("=")
        if not name:
            raise ValueError(
                f"--top-up: expected ACCOUNT=CASH or ACCOUNT:SECURITY=UNITS, got {text!r}"
            )
        place, more = _place(batch, name.strip()), exact_number(f"--top-up {name}", size)
        values["top_ups"][place] = values["top_ups"].get(place, 0) + more
        words.append(f"{name} +{more:,f}")
    if options.parts:
        values["partial"] = options.parts == "allow"
        words.append("with parts" if values["partial"] else "no parts")
    return words, Scenario(**values)


def _place(batch: Batch, name: str) -> str | tuple[str, str]:
    """An identifier may have a colon of its own, so the batch's names decide."""
    if name in batch.cash_accounts.id or ":" not in name:
        return name
    splits = [(name[:at], name[at + 1 :]) for at, mark in enumerate(name) if mark == ":"]
    return next((split for split in splits if split[1] in batch.securities.id), splits[-1])


def _share(part: Decimal) -> str:
    return f"{(100 * part).normalize():f}%"


def _lines(rows: list[Row], unit: str) -> Iterator[str]:
    def change(count: int, cents: float) -> str:
        return f"{count:,} ({compact(cents / 100)})" if count else "0"

    has_own = any(row.scenario.without for row in rows)
    yield from columns(
        [
            {
                "Scenario": clipped(row.name, _LONGEST_NAME),
                "Settled": f"{row.settled:,}",
                "Value": compact(row.value / 100, digits=4),
                "Of value": percent(row.value, row.eligible_value),
                **({"Own": change(row.own, row.own_value)} if has_own else {}),
                "Lost": change(row.lost, row.value_lost),
                "Gained": change(row.gained, row.value_gained),
                "Payoff": f"{row.payoff:.6f}",
                "Bound": None if row.upper_bound is None else f"{row.upper_bound:.6f}",
            }
            for row in rows
        ]
    )
    yield from ("", f"Lost and gained are transactions against the base. Values are in {unit}.")
    if has_own:
        yield "Own is what the base settles of a defaulter's transactions; lost is the contagion."
        yield "A default's payoff and bound leave its own transactions out."


def _write_table(rows: list[Row], path: Path) -> None:
    records = [
        {
            "scenario": row.name,
            "settled_count": row.settled,
            "settled_value": str(money(row.value)),
            "by_value": row.value / row.eligible_value if row.eligible_value else None,
            "own_count": row.own,
            "own_value": str(money(row.own_value)),
            "lost_count": row.lost,
            "lost_value": str(money(row.value_lost)),
            "gained_count": row.gained,
            "gained_value": str(money(row.value_gained)),
            "payoff": row.payoff,
            "upper_bound": row.upper_bound,
        }
        for row in rows
    ]
    table: dict[str, Any] = {name: [record[name] for record in records] for name in records[0]}
    if path.suffix.lower() == ".csv":
        write_csv(table, path)
    else:
        write_workbook({"outcomes": table}, path)


def _write_chart(outcomes: Mapping[str, Outcome], path: Path) -> None:
    with replacing(path) as temporary:
        outcomes_chart(outcomes).savefig(temporary, format=path.suffix[1:].lower(), dpi=150)
