"""A scenario's settlement, as near to the base's as the scenario allows."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np

from qiskit_ntsp._arrays import Flags
from qiskit_ntsp.analysis.noise import TIE, Answer, without_gains, without_noise
from qiskit_ntsp.analysis.scenarios import Scenario, applied
from qiskit_ntsp.analysis.top_ups import in_steps
from qiskit_ntsp.decomposition.annealing import adapt
from qiskit_ntsp.decomposition.books import Books
from qiskit_ntsp.settlement.batch import Batch, assemble, closing_ledger, part_terms
from qiskit_ntsp.settlement.checking import (
    PAYOFF_TOLERANCE,
    conclude,
    in_names,
    in_rows,
    tidy_bound,
)
from qiskit_ntsp.settlement.choice import Choice
from qiskit_ntsp.settlement.collateral import Pledges
from qiskit_ntsp.settlement.eligibility import is_blocked, is_eligible
from qiskit_ntsp.settlement.payoff import common_cents, payoff, payoff_shares
from qiskit_ntsp.settlement.result import Settlement
from qiskit_ntsp.settlement.rules import needless_parts, valid_pledges

# Takes a batch, an answer to start from, and the share of a scenario's time that it may use.
Solver = Callable[[Batch, Settlement, float], Settlement]

_LOYALTY = 4  # in the careful search, what a transaction counts for that settles in the base
_CAREFUL_SHARE = 0.5


@dataclass(frozen=True, kw_only=True, repr=False)
class Outcome:
    """What happens in one scenario.

    Attributes:
        scenario: What was changed.
        batch: The batch with those changes.
        settlement: A valid settlement of it, with the bound on its payoff.
        base: The settlement of the unchanged batch.
        lost: The transactions of which less settles than in the base, other than a defaulter's
            own. This is the contagion.
        gained: Those of which more settles.
        defaulted: The defaulters' own transactions, whether or not they settle in the base.
    """

    scenario: Scenario
    batch: Batch
    settlement: Settlement
    base: Settlement
    lost: tuple[str, ...]
    gained: tuple[str, ...]
    defaulted: tuple[str, ...]

    def __repr__(self) -> str:
        return (
            f"<Outcome: payoff {self.settlement.payoff:.6f}, {len(self.lost):,} lost, "
            f"{len(self.gained):,} gained, {len(self.defaulted):,} defaulted>"
        )


def scenario_settlement(
    batch: Batch, base: Settlement, scenario: Scenario, solver: Solver
) -> Settlement:
    """A careful search holds on to the base. A free one gives the bound.

    The free search's answer is taken only where it wins by more than the base's gap, since that
    much could have been won without the scenario.
    """
    changed = applied(batch, scenario)[0]
    if _is_same(batch, changed):
        return base
    weight = base.value_weight
    batch = in_steps(batch, changed.quantity_decimals)  # a top-up may bring a finer decimal
    slack = (1 if base.upper_bound is None else base.upper_bound) - base.payoff
    before = Answer(batch, *in_rows(batch, base), is_optimal=slack <= PAYOFF_TOLERANCE)
    shares = payoff_shares(changed, weight)

    def worth(answer: Answer) -> float:
        return payoff(changed, answer.choice, weight)

    def quiet(found: Settlement) -> Answer:
        return without_noise(before, Answer(changed, *in_rows(changed, found)), shares)

    def better(old: Answer, new: Answer) -> Answer:
        if is_luck(new):
            new = without_gains(before, new, shares)
        return new if worth(new) > worth(old) + TIE and not is_luck(new) else old

    def is_luck(answer: Answer) -> bool:
        """Whether it would have beaten the base without the scenario."""
        is_higher = payoff(batch, answer.choice, weight) > base.payoff + TIE
        return is_higher and valid_pledges(batch, answer.choice, answer.pledges) is not None

    best = _repaired(before, changed, weight)
    best = without_gains(before, best, shares) if is_luck(best) else best
    loyal, loyal_weight = _loyal(changed, before.choice, weight)
    careful = solver(loyal, _stated(replace(best, batch=loyal), loyal_weight), _CAREFUL_SHARE)
    best = better(best, quiet(careful))
    found = solver(changed, _stated(best, weight), 1 - _CAREFUL_SHARE)
    if found.payoff > worth(best) + slack + TIE:
        best = better(best, quiet(found))
    return conclude(
        changed,
        best.choice,
        solver=found.solver,
        value_weight=weight,
        pledges=best.pledges,
        upper_bound=found.upper_bound,
    )


def _is_same(batch: Batch, changed: Batch) -> bool:
    def columns(of: Batch) -> list[Any]:
        valuations = of.securities.valuation, of.collateral_links.valuation
        funds = of.cash_accounts.balance, of.positions.quantity, of.credit_lines.limit
        return [*valuations, *funds, of.transactions.status, of.transactions.partial]

    return all(map(np.array_equal, columns(batch), columns(changed)))


def _repaired(before: Answer, changed: Batch, value_weight: float) -> Answer:
    """The base's choice where it still holds, or else what a quick repair keeps of it."""
    old = before.choice
    may_split = np.isin(np.arange(len(changed)), part_terms(changed).row)
    kept = Choice(old.settled & ~is_blocked(changed), old.parts * may_split)
    # A top-up can give a part's deliverer the rest.
    rests = needless_parts(changed, kept, closing_ledger(changed, kept))
    grown = kept.changed(rests, Choice.whole(np.ones(len(rests), dtype=bool)))
    if (answer := _valid(changed, grown, before.pledges)) is not None:
        return answer
    loyal, loyal_weight = _loyal(changed, old, value_weight)
    books = Books(loyal, payoff_shares(loyal, loyal_weight))
    adapted = Choice.whole(adapt(books, kept.settled, np.random.default_rng(0)))
    if (answer := _valid(changed, adapted, None)) is None:
        return Answer(changed, Choice.nothing(len(changed)), {})
    return without_noise(before, answer, payoff_shares(changed, value_weight))


def _valid(batch: Batch, choice: Choice, proposed: Pledges | None) -> Answer | None:
    pledges = valid_pledges(batch, choice, proposed)
    return None if pledges is None else Answer(batch, choice, pledges)


def _loyal(batch: Batch, base: Choice, value_weight: float) -> tuple[Batch, float]:
    """With more weight on what the base settles, and the value weight that changes nothing else."""
    trades, eligible = batch.transactions, is_eligible(batch)
    weight = trades.weight * np.where(base.settled | (base.parts > 0), _LOYALTY, 1)

    def growth(measure: Any) -> float:
        return float((weight * measure).sum() / ((trades.weight * measure).sum() or 1)) or 1.0

    by_value = value_weight * growth(common_cents(batch) * eligible)
    by_volume = (1 - value_weight) * growth(eligible)
    loyal = assemble(batch, transactions=replace(trades, weight=weight))
    return loyal, by_value / (by_value + by_volume)


def _stated(answer: Answer, value_weight: float) -> Settlement:
    """Enough for a solver to start from. Explaining the failures would only take time."""
    batch, choice = answer.batch, answer.choice
    return Settlement(
        solver="start",
        value_weight=value_weight,
        payoff=payoff(batch, choice, value_weight),
        **in_names(batch, choice, answer.pledges),
    )


def with_more_cash_no_worse(
    batch: Batch,
    base: Settlement,
    scenarios: Mapping[str, Scenario],
    found: Mapping[str, Settlement],
) -> dict[str, Settlement]:
    """Of scenarios that differ only in cash, a richer one takes a poorer one's better answer."""
    best, poorer = dict(found), list[str]()
    for name in sorted(scenarios, key=lambda name: Decimal(scenarios[name].cash)):
        scenario, own = scenarios[name], best[name]
        alike = [best[n] for n in poorer if replace(scenarios[n], cash=scenario.cash) == scenario]
        better = max(alike, key=lambda settlement: settlement.payoff, default=own)
        if better.payoff > own.payoff + TIE and scenario != Scenario():
            changed = applied(batch, scenario)[0]
            choice, pledges = in_rows(changed, better)
            best[name] = conclude(
                changed,
                choice,
                solver=better.solver,
                value_weight=better.value_weight,
                pledges=pledges,
                upper_bound=own.upper_bound,
            )
        poorer.append(name)
    known = [(Scenario(), base), *((scenarios[name], best[name]) for name in best)]
    return {
        name: own if own is base else _with_best_bound(scenarios[name], own, known)
        for name, own in best.items()
    }


def _with_best_bound(
    scenario: Scenario, own: Settlement, known: list[tuple[Scenario, Settlement]]
) -> Settlement:
    """A bound that holds with more cash holds with less."""
    bounds = [
        found.upper_bound
        for other, found in known
        if found.upper_bound is not None
        and Decimal(other.cash) >= Decimal(scenario.cash)
        and replace(other, cash=scenario.cash) == scenario
    ]
    return replace(own, upper_bound=tidy_bound(min(bounds), own.payoff)) if bounds else own


def outcome(batch: Batch, base: Settlement, scenario: Scenario, settlement: Settlement) -> Outcome:
    changed, own = applied(batch, scenario)
    old, new = (in_rows(changed, each)[0] for each in (base, settlement))
    whole = changed.transactions.quantity.clip(1)
    change = (new.settled * whole + new.parts) - (old.settled * whole + old.parts)

    def named(flags: Flags) -> tuple[str, ...]:
        return tuple(changed.transactions.id[flags].tolist())

    return Outcome(
        scenario=scenario,
        batch=changed,
        settlement=settlement,
        base=base,
        lost=named((change < 0) & ~own),
        gained=named(change > 0),
        defaulted=named(own),
    )
