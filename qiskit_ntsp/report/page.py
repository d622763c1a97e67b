"""The HTML report: one file, with nothing to fetch."""

import base64
import hashlib
import io
import warnings
from collections import defaultdict
from collections.abc import Callable
from decimal import Decimal
from importlib import resources
from typing import Any

import jinja2
from matplotlib import style
from matplotlib.figure import Figure

from qiskit_ntsp.io.atomic import StrPath, replacing
from qiskit_ntsp.io.kinds import check_report_path
from qiskit_ntsp.report import charts
from qiskit_ntsp.report.graph import LARGEST_GRAPH, trades_graph
from qiskit_ntsp.report.headline import headline
from qiskit_ntsp.report.listings import MOST_ROWS, listings
from qiskit_ntsp.report.night import Night
from qiskit_ntsp.report.origin import origin
from qiskit_ntsp.report.text import clipped, currency_name, grouped, percent
from qiskit_ntsp.settlement.batch import Batch
from qiskit_ntsp.settlement.result import Settlement
from qiskit_ntsp.settlement.statement.tables import Table, statement_tables

_LONGEST_TEXT = 200
# Text stays text in the image, so that the browser's fonts serve any script.
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "report", "font.size": 10}


def write_report(
    batch: Batch,
    settlement: Settlement,
    path: StrPath,
    *,
    source: StrPath | None = None,
    overnight_rate: float | None = None,
) -> None:
    """Write one self-contained HTML page on what settles, what fails and what would help.

    Args:
        batch: What was settled.
        settlement: A settlement of it.
        path: The page's.
        source: The batch's file or folder, which the page names, with a file's SHA-256.
        overnight_rate: In percent a year. It prices the penalties for a lack of cash.

    Raises:
        ValueError: Where the settlement is not valid for the batch, or the path names another
            kind of file.
    """
    check_report_path(path)
    page = _page(Night(batch, settlement), source, overnight_rate)
    with replacing(path) as temporary:
        temporary.write_text(page, encoding="utf-8")


def _page(night: Night, source: StrPath | None, overnight_rate: float | None) -> str:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(
        text=lambda text: clipped(str(text), _LONGEST_TEXT),
        grouped=lambda number: grouped(str(number)),
        of=percent,
    )
    tables, script = statement_tables(night, overnight_rate, MOST_ROWS), _resource("search.js")
    return environment.from_string(_resource("page.html.jinja")).render(
        night=night,
        settlement=night.settlement,
        headline=_beyond_the_figures(headline(night.batch, night.settlement)),
        whole={name: cells[0] for name, cells in tables["efficiency"].items()},
        listings=listings(night, tables),
        most_rows=MOST_ROWS,
        penalty_totals=_penalty_totals(tables["penalties"]),
        unpriced=sum(tables["penalties"]["fails_unpriced"]),
        images=_images(night),
        origin=origin(night.batch, night.settlement, source),
        style=_resource("page.css"),
        script=script,
        # The browser runs this one script, and so none that a name might smuggle in.
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _resource(name: str) -> str:
    return (resources.files("qiskit_ntsp.report") / name).read_text("utf-8")


def _beyond_the_figures(lines: dict[str, str]) -> dict[str, str]:
    return {
        label: text
        for label, text in lines.items()
        if label == "Solver" or (label != "Settled" and " " in text)
    }


def _penalty_totals(table: Table) -> list[str]:
    """For each currency in which any fail has a price."""
    totals: dict[str, Decimal] = defaultdict(Decimal)
    for at, currency in enumerate(table["currency"]):
        if table["fails_caused"][at] > table["fails_unpriced"][at]:
            paid = table["pays_for_securities"][at], table["pays_for_cash"][at]
            totals[currency or ""] += sum(map(Decimal, paid))
    return [f"{total:,f} {currency_name(currency)}" for currency, total in totals.items()]


def _images(night: Night) -> dict[str, str]:
    details = night.settlement.details
    wanted: dict[str, tuple[Any, Callable[[Night], Figure]]] = {
        "failures": (night.obstacles, charts.failures_chart),
        "shortages": (night.shortages, charts.shortages_chart),
        "collateral": (night.lines, charts.collateral_chart),
        "convergence": (
            details.get("progress") or details.get("history"),
            lambda night: charts.convergence_chart(night.settlement),
        ),
        "trades": (0 < len(night.batch) <= LARGEST_GRAPH, trades_graph),
    }
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        return {name: _data_url(draw(night)) for name, (has, draw) in wanted.items() if has}


def _data_url(figure: Figure) -> str:
    with io.BytesIO() as image:
        figure.savefig(image, format="svg", metadata={"Date": None, "Creator": None})
        return f"data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode()}"
