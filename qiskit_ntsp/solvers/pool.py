"""Where independent runs are done: on the user's workers while they work, and else here."""

import time
import warnings
from collections.abc import Callable, Generator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, as_completed, wait
from functools import partial
from typing import Any

from qiskit_ntsp._executors import available_cores
from qiskit_ntsp._stoppable import dask_client, stoppable
from qiskit_ntsp.devices.background import insist
from qiskit_ntsp.solvers.cluster import Attendance

# Each worker has one core, and threads of its own would only compete.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_TICK_SECONDS, _CANCEL_SECONDS = 0.5, 3.0
_MOST_FAILURES = 3  # in a row

_Measure = Callable[[Any], dict[str, Any]]
_Results = Generator[tuple[str, dict[str, Any]], None, None]


def measured(
    measure: _Measure, runs: dict[str, Any], pool: Executor | None, workers: int | None
) -> _Results:
    """Each run's key and result, as it ends. Closing this stops the runs that have not."""
    left, count = dict(runs), workers or available_cores()
    if left and pool is not None:
        cause = yield from _elsewhere(measure, left, pool)
        count = min(count, available_cores())
        if left:
            warnings.warn(f"{cause}, so this machine does {len(left)} runs", stacklevel=3)
    if left and count > 1:
        yield from _in_processes(measure, left, count)
    else:
        yield from ((key, _timed(measure, run)) for key, run in left.items())


def _timed(measure: _Measure, run: Any) -> dict[str, Any]:
    start = time.process_time()
    return {**measure(run), "cpu_seconds": round(time.process_time() - start, 2)}


def _elsewhere(
    measure: _Measure, left: dict[str, Any], pool: Executor
) -> Generator[tuple[str, dict[str, Any]], None, str]:
    """Takes each run that succeeds out of `left`, and returns why any is still there."""
    client = dask_client(pool)
    task = partial(_timed, measure) if client is None else partial(stoppable, _timed, measure)
    attendance, cause, failures = None if client is None else Attendance(client), "", 0
    running: dict[Future, str] = {}
    try:
        try:
            for key, run in left.items():
                running[pool.submit(task, run)] = key
        except Exception as error:
            return f"the workers take no runs ({error!r})"
        while running and failures < _MOST_FAILURES:
            for future in wait(running, _TICK_SECONDS, FIRST_COMPLETED).done:
                key = running.pop(future)
                if fault := CancelledError() if future.cancelled() else future.exception():
                    cause, failures = f"runs fail on the workers ({fault!r})", failures + 1
                else:
                    del left[key]
                    failures = 0
                    yield key, future.result()
            if attendance is not None and attendance.is_deserted():
                return "the cluster has no workers, or does not answer"
        return cause
    finally:
        # Each cancel waits for the scheduler. The last first, so that none starts meanwhile.
        insist(lambda: [future.cancel() for future in reversed(running)], _CANCEL_SECONDS)


def _in_processes(measure: _Measure, runs: dict[str, Any], count: int) -> _Results:
    from loky import ProcessPoolExecutor

    pool, errors = ProcessPoolExecutor(count, env=_ONE_THREAD), []
    try:
        futures = {pool.submit(_timed, measure, run): key for key, run in runs.items()}
        for future in as_completed(futures):
            if error := future.exception():
                errors.append(error)
            else:
                yield futures[future], future.result()
    finally:
        pool.shutdown(kill_workers=True)
    if errors:
        raise RuntimeError(
            f"{len(errors)} runs failed, the first with {errors[0]!r}. The others are kept."
        ) from errors[0]
