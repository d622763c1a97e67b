import io
from dataclasses import replace

import pytest
from matplotlib.figure import Figure

import qiskit_ntsp as ntsp
from qiskit_ntsp import Batch, solve
from qiskit_ntsp.report.night import Night, Reason, Shortage
from qiskit_ntsp.report.text import percent
from tests.batches import payments, stored


def solved(document):
    return (batch := Batch(**document)), solve(batch, solver="exact")


def delivery(name, quantity, deliverer, amount):
    cash = {"amount": amount, "payer": "rich", "payee": "A"}
    securities = {"security": "S", "quantity": quantity, "deliverer": deliverer, "receiver": "Z"}
    return {"id": name, "type": "DvP", **cash, **securities}


@pytest.fixture(scope="module")
def short():
    balances = {"A": 10, "B": 0, "rich": 10_000}
    document = payments(balances, ("A", "rich", 30), ("A", "rich", 50), ("B", "rich", 500))
    document["securities"] = [{"id": "S"}]
    document["positions"] = [{"account": "P", "security": "S", "quantity": 4}]
    document["transactions"] += [
        delivery("D1", 5, "P", 1),
        delivery("D2", 10, "P", 2),
        delivery("D3", 7, "Q", 9),
    ]
    return solved(document)


def test_shortages_are_ranked_by_value(short):
    night = Night(*short)
    assert night.reasons[:2] == [Reason("LACK", 3, 12_00), Reason("MONY", 3, 580_00)]
    assert night.shortages == [
        Shortage("B", "", 1, 500_00),
        Shortage("A", "", 2, 80_00),
        Shortage("Q", "S", 1, 9_00),
        Shortage("P", "S", 2, 3_00),
    ]


def test_currencies_are_added_at_their_rates_and_held_trades_are_drawn():
    document = payments(
        {"A": 0, "B": 0, "K": 0, "L": 0}, ("A", "B", 10), ("K", "L", 100), ("A", "B", 7)
    )
    document["currencies"] = [{"id": "DKK", "rate": "0.134"}]
    for account in document["cash_accounts"][2:]:
        account["currency"] = "DKK"
    document["transactions"][2]["status"] = "held"
    values = ntsp.plot_failures(*solved(document)).axes[1]
    drawn = zip(values.get_yticklabels(), values.patches, strict=True)
    widths = {label.get_text(): bar.get_width() for label, bar in drawn}
    assert widths == {"LACK": 0, "MONY": 23.4, "LINK": 0, "OPEN": 0, "PREA": 7}


def test_the_bars_are_the_figures(short):
    counts, values = ntsp.plot_failures(*short).axes
    assert [bar.get_width() for bar in counts.patches] == [3, 3, 0, 0]
    assert [bar.get_width() for bar in values.patches] == [12, 580, 0, 0]
    cash, positions = ntsp.plot_shortages(*short).axes
    assert [bar.get_width() for bar in cash.patches] == [500, 80]
    assert [label.get_text() for label in positions.get_yticklabels()] == ["Q in S", "P in S"]
    assert [len(axes.patches) for axes in ntsp.plot_trades(*short).axes] == [3, 6]


def test_collateral_is_drawn_against_its_limit():
    document = stored("minimum_in_units.json")
    batch, settlement = solved({k: v for k, v in document.items() if isinstance(v, list)})
    (security,), (line,) = document["securities"], document["credit_lines"]
    lots = sum(settlement.pledged_lots.values())
    credit = lots * security["lot_size"] * float(security["valuation"])
    limit, used = ntsp.plot_collateral(batch, settlement).axes[0].patches
    assert 0 < used.get_width() / limit.get_width() == pytest.approx(credit / float(line["limit"]))


def test_convergence_follows_iterations_or_seconds(short):
    row = {"mean_cost": 0.1, "valid_share": 0.5, "best_payoff": 0.25}
    history = [{"iteration": k, **row} for k in range(1, 100_001)]
    figure = ntsp.plot_convergence(replace(short[1], details={"history": history}))
    iterations = figure.axes[0].lines[0].get_xdata()
    assert (iterations[0], iterations[-1]) == (1, 100_000)
    assert len(iterations) < 2_500
    progress = [{"seconds": s, "payoff": s / 10, "upper_bound": b} for s, b in [(1, None), (2, 1)]]
    payoff, bound = (
        ntsp.plot_convergence(replace(short[1], details={"progress": progress})).axes[0].lines
    )
    assert (list(payoff.get_ydata()), bound.get_ydata()[-1]) == ([0.1, 0.2], 1)


@pytest.mark.parametrize("names", [[], [r"$\nope$"]])
def test_every_plot_draws_an_empty_batch_and_takes_no_name_for_a_formula(names):
    balances = dict.fromkeys([*names, "B"], 0)
    batch, settlement = solved(payments(balances, *[(name, "B", 1) for name in names]))
    plots = ntsp.plot_failures, ntsp.plot_shortages, ntsp.plot_collateral, ntsp.plot_trades
    for figure in [ntsp.plot_convergence(settlement), *(plot(batch, settlement) for plot in plots)]:
        assert isinstance(figure, Figure)
        figure.savefig(image := io.StringIO(), format="svg")
        assert "</svg>" in image.getvalue()


def test_what_cannot_be_drawn_is_refused(short):
    with pytest.raises(ValueError, match="not valid for this batch"):
        ntsp.plot_failures(short[0], replace(short[1], settled=("T1",)))
    with pytest.raises(ValueError, match="at most 60"):
        ntsp.plot_trades(*solved(payments({"A": 0}, *[("A", "A", 1)] * 61)))


def test_a_notebook_shows_tables_and_figures_with_names_as_text():
    batch, settlement = solved(payments({"<b>x</b>": 0, "B": 0}, ("<b>x</b>", "B", 1)))
    assert "&lt;b&gt;x&lt;/b&gt; lacks 1.00 euros" in settlement._repr_html_()
    assert "cash_accounts" in batch._repr_html_()
    assert ntsp.plot_convergence(settlement)._repr_png_().startswith(b"\x89PNG")


def test_a_share_is_never_rounded_to_all_or_nothing():
    shares = [percent(part, 100_000) for part in (0, 1, 99_999, 100_000)]
    assert shares == ["0.0%", "<0.1%", ">99.9%", "100.0%"]
