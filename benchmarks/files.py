"""How long each form of a synthetic batch takes to read and write, and how much memory.

python benchmarks/files.py [--size 250000] [--large 1000000] [--repeats 3] [--workbook]
"""

import argparse
import statistics
import sys
import tempfile
import time
from pathlib import Path

from harness import COMMAND, row, run_measured, table

READ = [sys.executable, "-c", "import sys, qiskit_ntsp; qiskit_ntsp.read_batch(sys.argv[1])"]
FORMS = {"JSON": "batch.json", "CSV": "batch"}


def cpu_seconds(function, *arguments):
    """Of this process alone, so that other work on the machine counts for little."""
    start = time.process_time()
    function(*arguments)
    return time.process_time() - start


def megabytes(path):
    return sum(file.stat().st_size for file in [path, *path.glob("*")] if file.is_file()) / 1e6


def whole_processes(folder, size):
    table("Transactions", "Form", "File (MB)", "A process that reads it (s)", "Peak memory (MB)")
    for form, name in FORMS.items():
        path = folder / f"large-{name}"
        run_measured([*COMMAND, "generate", size, "--seed", 1, "--output", path])
        seconds, peak = run_measured([*READ, path])
        row(f"{size:,}", form, f"{megabytes(path):.0f}", f"{seconds:.1f}", f"{peak:,.0f}")


def scaling(folder, size, forms, repeats):
    from qiskit_ntsp import generate_batch, read_batch, write_batch

    sizes = size // 10, size
    paths = {(form, n): folder / f"{n}-{name}" for form, name in forms.items() for n in sizes}
    batches = {n: generate_batch(n, seed=1, shape="night") for n in sizes}
    writes = {key: cpu_seconds(write_batch, batches[key[1]], path) for key, path in paths.items()}
    reads = {key: [] for key in paths}
    for turn in range(repeats):
        for key, path in paths.items():
            if turn == 0 or path.suffix != ".xlsx":
                reads[key].append(cpu_seconds(read_batch, path))
    table("Form", *(f"Read {n:,} (s)" for n in sizes), "Ratio", f"Write {size:,} (s)")
    for form in forms:
        small, large = (statistics.median(reads[form, n]) for n in sizes)
        row(
            form,
            f"{small:.2f}",
            f"{large:.2f}",
            f"{large / small:.1f}",
            f"{writes[form, size]:.1f}",
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=250_000)
    parser.add_argument("--large", type=int, default=1_000_000, help="0 skips it")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--workbook", action="store_true", help="adds minutes")
    options = parser.parse_args()
    forms = FORMS | ({"Workbook": "batch.xlsx"} if options.workbook else {})
    with tempfile.TemporaryDirectory() as folder:
        # First, since a child's peak memory starts from that of this process.
        if options.large:
            whole_processes(Path(folder), options.large)
        scaling(Path(folder), options.size, forms, options.repeats)


if __name__ == "__main__":
    main()
