"""What the benchmarks share: timing, peak memory and tables."""

import statistics
import subprocess
import sys
import time

COMMAND = [sys.executable, "-m", "qiskit_ntsp"]
# A process inherits its parent's peak, so a small one stands between.
_MEASURE = """
import resource, subprocess, sys
status = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(status)
"""


def timed(function, *arguments, **options):
    """The seconds that a call takes, and its result."""
    start = time.perf_counter()
    result = function(*arguments, **options)
    return time.perf_counter() - start, result


def median_seconds(function, repeats=5):
    return statistics.median(timed(function)[0] for _ in range(repeats))


def run_measured(command):
    """A command's seconds, and the peak megabytes of its largest process. Linux only."""
    through = [sys.executable, "-S", "-c", _MEASURE, *map(str, command)]
    seconds, done = timed(subprocess.run, through, stdout=subprocess.PIPE, check=True)
    return seconds, int(done.stdout) / 1024


def table(*header):
    """Print the head of a Markdown table. `row` prints the rest, as it is measured."""
    print()
    row(*header)
    row(*["---"] * len(header))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
