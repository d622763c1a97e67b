"""A batch with more on some accounts."""

from dataclasses import replace

from qiskit_ntsp.settlement.batch import Batch, assemble
from qiskit_ntsp.settlement.trial import Lacks


def topped_up(batch: Batch, supplies: Lacks) -> Batch:
    accounts, positions, links = batch.cash_accounts, batch.positions, batch.collateral_links
    balance, quantity = accounts.balance.copy(), positions.quantity.copy()
    for figure, size in supplies.items():
        if figure < len(accounts):
            balance[figure] += size
        else:
            quantity[figure - len(accounts)] += size
    more = quantity - positions.quantity
    ceiling = links.base_ceiling + more[links.position] * links.on_stock
    return assemble(
        batch,
        cash_accounts=replace(accounts, balance=balance),
        positions=replace(positions, quantity=quantity, listed=positions.listed | (more != 0)),
        collateral_links=replace(links, base_ceiling=ceiling),
    )
