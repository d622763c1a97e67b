"""Synthetic batches."""

import numpy as np

from qiskit_ntsp._arguments import Seed, one_of, seed_number, whole_number
from qiskit_ntsp._choices import SHAPES
from qiskit_ntsp.settlement.batch import Batch
from qiskit_ntsp.settlement.building import check_size
from qiskit_ntsp.settlement.generator.features import with_features
from qiskit_ntsp.settlement.generator.markets import MARKETS
from qiskit_ntsp.settlement.generator.planted import planted_batch


def generate_batch(
    size: int, *, seed: Seed = None, shape: str = "auto", features: bool = False
) -> Batch:
    """A synthetic batch of `size` transactions.

    Args:
        size: The number of transactions.
        seed: The same seed gives the same batch.
        shape: `"paper"` has few securities and many links, like Table 2 of the paper. `"night"`
            has the proportions of a T2S night. `"auto"` is the first up to 200 transactions.
            Their balances are fitted to a hidden answer. Those of the market shapes are not:
            `"clearing_house"`, `"intermediaries"`, `"linked"`, `"squeeze"`, `"payments"`,
            `"round_lots"`, `"block_trades"`, `"issuance"` and `"repo"`.
        features: Add what version 2 of the model has: trades that allow parts, a second currency,
            overdrafts, client collateral, owners, prices, statuses, priorities and sequences.
    """
    check_size(whole_number("size", size, least=0))
    one_of("shape", shape, SHAPES)
    rng = np.random.default_rng(seed_number(seed))
    batch = MARKETS[shape](size, rng) if shape in MARKETS else planted_batch(shape, size, rng)
    return with_features(batch, rng) if features else batch
