"""The batch and the settlement that a command names."""

from argparse import Namespace

from qiskit_ntsp.io.files import example_batch, read_batch, read_settlement
from qiskit_ntsp.settlement.batch import Batch
from qiskit_ntsp.settlement.result import Settlement


def batch_of(options: Namespace) -> Batch:
    if getattr(options, "example", False):
        return example_batch()
    return read_batch(options.batch, encoding=options.encoding, decimal=options.decimal)


def settlement_of(options: Namespace, path: str) -> Settlement:
    return read_settlement(path, encoding=options.encoding, decimal=options.decimal)
