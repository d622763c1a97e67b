"""Speed and memory of the mitigation methods, beside M3. Needs `mthree`.

python benchmarks/mitigation_speed.py
"""

import argparse
import statistics
import sys
import time
from collections import Counter

import numpy as np
from harness import row, run_measured, table
from mitigation import m3
from sparse_states import sparse_state, synthetic_run

from qiskit_ntsp.mitigation import ihammer, unfold
from qiskit_ntsp.mitigation.histogram import bitstrings


def processor_seconds(function, repeats=5):
    """The median time of this process alone, so that a busy machine counts for little."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        function()
        seconds.append(time.process_time() - start)
    return statistics.median(seconds)


def speed_row(level):
    counts, _, rates, error_rate = synthetic_run(50, level, 0)
    peer = processor_seconds(lambda: m3(counts, rates), repeats=3)
    ours = map(
        processor_seconds, (lambda: ihammer(counts, error_rate), lambda: unfold(counts, rates))
    )
    cells = [f"{1000 * seconds:.0f} ms ({peer / seconds:.0f}×)" for seconds in ours]
    row(f"{level:.0%}", len(counts), f"{1000 * peer:.0f} ms", *cells)


def speed():
    table("Flips at 50 bits", "Distinct", "M3", "ihammer", "unfold")
    for level in (0.01, 0.02, 0.03):
        speed_row(level)


def memory():
    table("100,000 distinct outcomes", "Whole process", "Peak memory")
    for method in ("ihammer", "unfold"):
        seconds, megabytes = run_measured([sys.executable, __file__, "--large", method])
        row(method, f"{seconds:.0f} s", f"{megabytes:.0f} MB")


def large(method):
    rng = np.random.default_rng(1)
    _, outcomes, odds = sparse_state(50, rng)
    counts = Counter()
    while len(counts) < 100_000:
        bits = outcomes[rng.choice(256, 1000, p=odds)]
        counts.update(bitstrings(bits ^ (rng.random(bits.shape) < 0.03)))
    return ihammer(counts, 1 - 0.97**50) if method == "ihammer" else unfold(counts)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--large", choices=("ihammer", "unfold"), help=argparse.SUPPRESS)
    if method := parser.parse_args().large:
        large(method)
        return
    memory()
    speed()


if __name__ == "__main__":
    main()
