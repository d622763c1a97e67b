"""The batch and the settlement that a command names."""

from argparse import Namespace
from pathlib import Path

from qiskit_ntsp.io.files import batch_files, example_batch, read_batch, read_settlement
from qiskit_ntsp.settlement.batch import Batch
from qiskit_ntsp.settlement.result import Settlement


def batch_of(options: Namespace) -> Batch:
    given = {name: getattr(options, name) for name in ("cash", "positions", "date", "date_order")}
    if getattr(options, "example", False):
        if options.column or any(given.values()):
            raise ValueError("--example is a whole batch, and takes no flag for reading one")
        return example_batch()
    columns: dict[str, list[str]] = {}
    for name, field in options.column or ():
        columns.setdefault(name, []).append(field)
    return read_batch(
        options.batch, encoding=options.encoding, decimal=options.decimal, columns=columns, **given
    )


def input_files(options: Namespace) -> list[Path]:
    """Those of the batch, resolved."""
    paths = filter(None, (options.batch, options.cash, options.positions))
    return [file for path in paths for file in batch_files(path)]


def settlement_of(options: Namespace, path: str) -> Settlement:
    return read_settlement(path, encoding=options.encoding, decimal=options.decimal)
