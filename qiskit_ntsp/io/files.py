"""Reads and writes batches and settlements, in the form that the path names."""

from importlib import resources

from qiskit_ntsp.io.atomic import StrPath
from qiskit_ntsp.io.json_files import read_json, write_json
from qiskit_ntsp.settlement.batch import Batch, require_batch
from qiskit_ntsp.settlement.errors import BatchError
from qiskit_ntsp.settlement.result import Settlement


def read_batch(path: StrPath) -> Batch:
    """The batch in a `.json` or `.json.gz` file.

    Raises:
        BatchError: With every fault of the batch and its place.
        OSError: Where the file cannot be opened.
    """
    try:
        document = read_json(path)
    except ValueError as error:
        raise BatchError(f"{path}: {error}") from None
    try:
        return Batch.from_dict(document)
    except BatchError as error:
        raise BatchError(f"{path}: {fault}" for fault in error.errors) from None


def example_batch() -> Batch:
    """A synthetic batch of 40 transactions that ships with the package."""
    with resources.as_file(resources.files("qiskit_ntsp") / "examples" / "batch.json") as path:
        return read_batch(path)


def write_batch(batch: Batch, path: StrPath) -> None:
    """Write a batch as `.json` or `.json.gz`, whole or not at all."""
    write_json(require_batch(batch).to_dict(), path)


def read_settlement(path: StrPath) -> Settlement:
    """The settlement in a file. A bad one raises `ValueError`."""
    try:
        return Settlement.from_dict(read_json(path))
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def write_settlement(settlement: Settlement, path: StrPath) -> None:
    """Write a settlement as `.json` or `.json.gz`, whole or not at all."""
    write_json(settlement.to_dict(), path)
