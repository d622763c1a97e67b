"""A batch as the searches see it."""

from qiskit_ntsp._arrays import Flags, Floats
from qiskit_ntsp.encoding.closures import find_closures
from qiskit_ntsp.encoding.network import build_network
from qiskit_ntsp.settlement.batch import Batch, possible_parts


class Books:
    """The `network` counts only on credit that is sure, so what it finds valid is valid.

    `with_parts`, the closures hold for settlements with parts too. Banks set cash aside
    for their clients by what those need in the choice that the search stays `near`.
    """

    def __init__(
        self,
        batch: Batch,
        shares: Floats,
        *,
        with_parts: bool = False,
        near: Flags | None = None,
    ) -> None:
        self.batch, self.shares = batch, shares
        splittable = possible_parts(batch).row if with_parts else None
        self.closures = closures = find_closures(batch, shares, splittable)
        self.network = build_network(
            batch, shares, closures.group, closures.needs, is_hopeful=False, near=near
        )
        self.accounts = len(batch.cash_accounts)
