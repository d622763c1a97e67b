"""Tells that a Dask cluster has no worker left."""

import time
from typing import Any

from qiskit_ntsp.devices.background import start

_DESERTED_SECONDS = 15.0


class Attendance:
    """Asks the scheduler for its workers, and never waits for the answer."""

    def __init__(self, client: Any) -> None:
        self._client, self._seen = client, time.monotonic()
        self._question = start(client.nthreads)

    def is_deserted(self) -> bool:
        if self._question.done():
            if self._question.exception() is None and self._question.result():
                self._seen = time.monotonic()
            self._question = start(self._client.nthreads)
        return time.monotonic() - self._seen > _DESERTED_SECONDS
