"""The report's plots as Matplotlib figures. None of them touches pyplot's state.

Those that take a batch raise `ValueError` unless the settlement is valid for it.
"""

from collections.abc import Mapping

from matplotlib.figure import Figure

from qiskit_ntsp.analysis.outcomes import Outcome
from qiskit_ntsp.report import charts
from qiskit_ntsp.report.graph import trades_graph
from qiskit_ntsp.report.night import Night
from qiskit_ntsp.report.outcomes import outcomes_chart
from qiskit_ntsp.settlement.batch import Batch
from qiskit_ntsp.settlement.result import Settlement, require_settlement


def plot_convergence(settlement: Settlement) -> Figure:
    """The payoff as the solver went, against the bound and any classical baseline."""
    return charts.convergence_chart(require_settlement(settlement))


def plot_failures(batch: Batch, settlement: Settlement) -> Figure:
    """The number and the value of the failed transactions, by reason."""
    return charts.failures_chart(Night(batch, settlement))


def plot_shortages(batch: Batch, settlement: Settlement) -> Figure:
    """The ten cash accounts and the ten positions whose lack is behind the most failed value."""
    return charts.shortages_chart(Night(batch, settlement))


def plot_collateral(batch: Batch, settlement: Settlement) -> Figure:
    """The credit raised against the limit, for the ten credit lines that are nearest to theirs."""
    return charts.collateral_chart(Night(batch, settlement))


def plot_trades(batch: Batch, settlement: Settlement) -> Figure:
    """The legs of at most 60 transactions as arrows between accounts, coloured by their fate."""
    return trades_graph(Night(batch, settlement))


def plot_outcomes(outcomes: Mapping[str, Outcome]) -> Figure:
    """What each outcome of `what_if` loses and gains, and its payoff beside its bound.

    The scenarios that only scale the cash also make a curve of value settled against liquidity.
    """
    return outcomes_chart(outcomes)
