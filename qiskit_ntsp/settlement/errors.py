"""What a bad batch raises."""

import logging
import warnings
from collections.abc import Iterable, Sequence

NOTES = logging.getLogger("qiskit_ntsp.reading")


class BatchError(ValueError):
    """A batch that cannot be read. `errors` has one sentence for each fault, with its place."""

    def __init__(self, errors: str | Iterable[str]) -> None:
        self.errors = (errors,) if isinstance(errors, str) else tuple(errors)
        super().__init__(self.errors)

    def __str__(self) -> str:
        if len(self.errors) == 1:
            return self.errors[0]
        return "\n  ".join([f"the batch has {len(self.errors):,} errors:", *self.errors])


class BatchWarning(UserWarning):
    """Something in a batch was ignored, such as an unknown field."""


def warn(message: str) -> None:
    warnings.warn(message, BatchWarning, stacklevel=3)


def warn_of_some(lines: Sequence[str], most: int, what: str) -> None:
    """The first `most` lines, and then how many more `what`."""
    for line in lines[:most]:
        warn(line)
    if len(lines) > most:
        warn(f"{len(lines) - most:,} more {what}")


def inform(message: str) -> None:
    """How something was read, where nothing is amiss."""
    NOTES.info(message)
