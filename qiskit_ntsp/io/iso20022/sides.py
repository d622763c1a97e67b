"""The two sides of each transaction, for a batch that did not come from messages."""

from collections.abc import Iterator
from dataclasses import replace

from qiskit_ntsp.io.iso20022.instructions import CRDT, DBIT, DELI, RECE, Instruction, Trade
from qiskit_ntsp.settlement import tables as t
from qiskit_ntsp.settlement.values import date_text


def plain_sides(batch: t.Tables) -> Iterator[Trade]:
    """Both have the transaction's identifier as their reference."""
    trades, positions = batch.transactions, batch.positions
    holder, security = [*positions.account, None], [*batch.securities.id[positions.security], None]
    account, currency = [*batch.cash_accounts.id, None], [*batch.cash_accounts.currency, None]
    step = 10 ** (t.FINEST_DECIMALS - batch.quantity_decimals)
    for row, name in enumerate(trades.id.tolist()):
        cash = [(CRDT, trades.payee[row]), (DBIT, trades.payer[row])]
        (direction, own), (opposite, other) = reversed(cash) if trades.type[row] == t.DWP else cash
        is_paid, day = trades.type[row] != t.FOP, trades.settlement_date[row]
        deliverer = Instruction(
            id=name,
            common_id=name,
            movement=DELI,
            security=security[trades.source[row]],
            quantity=int(trades.quantity[row]) * step,
            account=holder[trades.source[row]],
            amount=int(trades.amount[row]),
            currency=currency[own],
            direction=direction if is_paid else None,
            cash_account=account[own],
            settlement_date=None if day == t.ABSENT else date_text(day),
        )
        receiver = replace(
            deliverer,
            movement=RECE,
            account=holder[trades.target[row]],
            direction=opposite if is_paid else None,
            cash_account=account[other],
        )
        yield Trade(deliverer, receiver)
