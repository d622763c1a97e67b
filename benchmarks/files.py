"""What each form of a synthetic batch costs to write and to read.

python benchmarks/files.py [--size 250000] [--instructions 100000] [--only FORM ...]
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from harness import row, table

# A process of its own, so that its peak memory is that of the read. Linux only.
READ = """
import re, sys, time
from qiskit_ntsp import read_batch
start = time.process_time(), time.perf_counter()
read_batch(sys.argv[1])
peak = re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
print([time.process_time() - start[0], time.perf_counter() - start[1], int(peak) / 1024])
"""
FORMS = {
    "JSON": "batch.json",
    "CSV": "batch",
    "Workbook": "batch.xlsx",
    "Messages": "messages",
    "Envelope": "envelope",
}


def write(form, batch, path):
    from qiskit_ntsp import write_batch, write_instructions

    if form not in ("Messages", "Envelope"):
        return write_batch(batch, path)
    write_instructions(batch, path)
    if form == "Envelope":
        files = sorted(path.glob("*.xml"))
        with (path / "all.xml").open("wb") as envelope:
            envelope.write(b"<Xchg>")
            for file in files:
                envelope.write(b"<Pyld>%s</Pyld>" % file.read_bytes().partition(b"-->")[2])
                file.unlink()
            envelope.write(b"</Xchg>")
    return None


def measured(form, size):
    """Processor seconds to write; then processor seconds, elapsed seconds and megabytes to read."""
    from qiskit_ntsp import generate_batch

    batch = generate_batch(size, seed=1, shape="night")
    with tempfile.TemporaryDirectory() as folder:
        path, start = Path(folder, FORMS[form]), time.process_time()
        write(form, batch, path)
        written = time.process_time() - start
        return written, *json.loads(subprocess.check_output([sys.executable, "-c", READ, path]))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=250_000, help="in transactions")
    parser.add_argument("--instructions", type=int, default=100_000, help="two for a transaction")
    parser.add_argument("--only", nargs="+", choices=FORMS, default=FORMS, metavar="FORM")
    options = parser.parse_args()
    figures = "Write (s)", "Read (s)", "Read, elapsed (s)", "Peak (MB)", "Against a tenth"
    table("Form", "Transactions", *figures)
    for form in options.only:
        size = options.instructions // 2 if form in ("Messages", "Envelope") else options.size
        small, (written, read, elapsed, peak) = measured(form, size // 10), measured(form, size)
        seconds = (f"{figure:.1f}" for figure in (written, read, elapsed))
        row(form, f"{size:,}", *seconds, f"{peak:,.0f}", f"{read / small[1]:.1f}")


if __name__ == "__main__":
    main()
