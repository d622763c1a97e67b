"""The HTML report: one file, with no script and nothing to fetch."""

import base64
import io
import warnings
from collections.abc import Callable
from importlib import resources
from typing import Any

import jinja2
from matplotlib import style
from matplotlib.figure import Figure

from qiskit_ntsp import __version__
from qiskit_ntsp.io.atomic import StrPath, check_writable, replacing
from qiskit_ntsp.report import charts
from qiskit_ntsp.report.graph import LARGEST_GRAPH, trades_graph
from qiskit_ntsp.report.headline import headline
from qiskit_ntsp.report.night import Night, euros
from qiskit_ntsp.report.text import clipped, percent
from qiskit_ntsp.settlement.batch import Batch
from qiskit_ntsp.settlement.failures import FAILURE_CODES, explain
from qiskit_ntsp.settlement.result import Settlement
from qiskit_ntsp.settlement.terms import CREDIT_PER_CENT

_LONGEST_TEXT = 200
# Text stays text in the image, so that the browser's fonts serve any script.
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "report", "font.size": 10}


def write_report(batch: Batch, settlement: Settlement, path: StrPath) -> None:
    """Write one self-contained HTML page on what settles, what fails and why.

    Raises:
        ValueError: Where the settlement is not valid for the batch.
    """
    check_writable(path)
    page = _page(Night(batch, settlement))
    with replacing(path) as temporary:
        temporary.write_text(page, encoding="utf-8")


def _page(night: Night) -> str:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(
        text=lambda text: clipped(str(text), _LONGEST_TEXT),
        grouped="{:,}".format,
        euros=euros,
        credit=lambda credit: euros(credit // CREDIT_PER_CENT),
        units=night.units,
        of=percent,
    )
    template = (resources.files("qiskit_ntsp.report") / "page.html.jinja").read_text("utf-8")
    return environment.from_string(template).render(
        night=night,
        settlement=night.settlement,
        headline=headline(night.batch, night.settlement),
        meanings=FAILURE_CODES,
        explain=lambda obstacle: explain(night.batch, obstacle),
        images=_images(night),
        version=__version__,
    )


def _images(night: Night) -> dict[str, str]:
    details = night.settlement.details
    wanted: dict[str, tuple[Any, Callable[[Night], Figure]]] = {
        "failures": (night.failures, charts.failures_chart),
        "shortages": (night.cash_shortages or night.position_shortages, charts.shortages_chart),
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
