"""Runs a study's missing runs, and writes its table and its plot."""

import csv
import hashlib
import json
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any

from qiskit_ntsp import __version__
from qiskit_ntsp._arguments import one_of, whole_number
from qiskit_ntsp._executors import given_executor
from qiskit_ntsp.experiments import comparison, convergence, fidelity
from qiskit_ntsp.experiments.study import Row, Scale, Settings, Study, grouped, interval
from qiskit_ntsp.io.atomic import StrPath, replacing
from qiskit_ntsp.io.journal import Journal
from qiskit_ntsp.solvers.pool import measured

_HEADER = {"format": "ntsp-experiment", "version": 1}
_STUDIES = {
    "fidelity": fidelity.STUDY,
    "solvers": comparison.STUDY,
    "convergence": convergence.STUDY,
}


def run_experiment(
    name: str,
    folder: StrPath,
    *,
    quick: bool = False,
    repeats: int | None = None,
    paper_repeats: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Any = None,
    progress: Callable[[int, int], object] | None = None,
) -> list[dict[str, Any]]:
    """Run one of the paper's studies on simulated devices, and return its table.

    The folder gets `NAME.jsonl` (each run, as it ends), `NAME.csv` (the table) and `NAME.png`.
    A run that the first of these already has is not run again.

    Args:
        name: `"fidelity"`, `"solvers"` or `"convergence"`.
        folder: Where the results go. It is made if need be.
        quick: Tiny sizes and budgets, which show only that the study works.
        repeats: Runs of each setting, 10 by default.
        paper_repeats: Runs of each setting with the paper's slow search, 1 by default.
        workers: The number of processes. By default, the machine's cores.
        scheduler: The address of a Dask scheduler that does the runs.
        executor: A `concurrent.futures.Executor` or a Dask client that does the runs.
        progress: Gets the number of runs done, and the number of all.
    """
    study = _STUDIES[one_of("name", name, _STUDIES)]
    for option, count in (("repeats", repeats), ("paper_repeats", paper_repeats)):
        whole_number(option, count or 0, least=0)
    runs = {_key(name, run): run for run in study.runs(Scale(quick, repeats, paper_repeats))}
    if not runs:
        raise ValueError("with these repeats there is nothing to run")
    Path(folder).mkdir(parents=True, exist_ok=True)
    journal = Journal(Path(folder, f"{name}.jsonl"), "an experiment's results", _HEADER)
    results = dict(journal.records(lambda record: (record["key"], record["result"])))
    missing = {key: run for key, run in runs.items() if key not in results}
    with (
        given_executor(executor, scheduler, workers) as (pool, _),
        closing(measured(study.measure, missing, pool, workers)) as finished,
    ):
        for key, result in finished:
            journal.append({"key": key, "settings": runs[key], "result": result})
            results[key] = result
            if progress:
                progress(len(runs.keys() & results.keys()), len(runs))
    return _publish(study, [run | results[key] for key, run in runs.items()], journal.path)


def _key(name: str, run: Settings) -> str:
    content = json.dumps([name, __version__, run], sort_keys=True)
    return hashlib.sha256(content.encode()).hexdigest()[:24]


def _publish(study: Study, rows: list[Row], path: Path) -> list[dict[str, Any]]:
    table = []
    for values, runs in grouped(rows, *study.by).items():
        line = {**dict(zip(study.by, values, strict=True)), "runs": len(runs)}
        for figure in study.figures:
            ends = interval([run[figure] for run in runs]).round(5).tolist()
            line |= zip((figure, f"{figure}_low", f"{figure}_high"), ends, strict=True)
        table.append(line)
    with replacing(path.with_suffix(".csv")) as temporary, temporary.open("w", newline="") as file:
        writer = csv.DictWriter(
            file, [*table[0], "version"], restval=_HEADER["version"], lineterminator="\n"
        )
        writer.writeheader()
        writer.writerows(table)
    with replacing(path.with_suffix(".png")) as temporary:
        study.plot(rows).savefig(temporary, format="png", dpi=110)
    return table
