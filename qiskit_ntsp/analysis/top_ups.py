"""A batch with more on some accounts."""

from dataclasses import replace

import numpy as np

from qiskit_ntsp.settlement.batch import Batch, assemble
from qiskit_ntsp.settlement.limits import MAX_STEPS
from qiskit_ntsp.settlement.tables import ABSENT
from qiskit_ntsp.settlement.trial import Lacks

_QUANTITIES = {
    "securities": ("lot_size", "unit_multiple", "min_settlement"),
    "positions": ("quantity",),
    "collateral_links": ("min_quantity", "base_ceiling"),
    "transactions": ("quantity",),
}


def in_steps(batch: Batch, decimals: int) -> Batch:
    """The same batch, able to hold a quantity with so many decimals."""
    if decimals <= batch.quantity_decimals:
        return batch
    finer, tables = 10 ** (decimals - batch.quantity_decimals), {}
    for name, fields in _QUANTITIES.items():
        table = getattr(batch, name)
        columns = {field: getattr(table, field) for field in fields}
        if any(np.abs(each).sum(dtype=float) * finer > MAX_STEPS for each in columns.values()):
            raise ValueError(f"with {decimals} decimals, the batch's {name} are past the limit")
        tables[name] = replace(table, **{field: each * finer for field, each in columns.items()})
    multiple = tables["securities"].unit_multiple.clip(ABSENT)
    tables["securities"] = replace(tables["securities"], unit_multiple=multiple)
    return assemble(batch, quantity_decimals=decimals, **tables)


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
