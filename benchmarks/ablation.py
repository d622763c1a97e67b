"""What the circuit contributes to the tuned search, and what is classical."""

import argparse
import contextlib
import io
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from itertools import product
from unittest import mock

import numpy as np
from harness import row, table, timed
from qiskit.primitives import BaseSamplerV2

from qiskit_ntsp import DeviceModelSampler, NTSPOptimizer, Preset, generate_batch, solve
from qiskit_ntsp._choices import MARKET_SHAPES
from qiskit_ntsp._executors import available_cores
from qiskit_ntsp.devices.backends import as_backend
from qiskit_ntsp.search.uniform import UniformSearch

SHAPES = (*MARKET_SHAPES, "paper", "night")
EXACT_SECONDS = 10
device = cache(as_backend)


class Flipping(BaseSamplerV2):
    """Flips bits at random, and tells the optimizer nothing. At a half, outcomes are uniform."""

    def __init__(self, rate):
        self._inner, self._rng = DeviceModelSampler(seed=1), np.random.default_rng(1)
        self._rate = rate

    def run(self, pubs, *, shots=None):
        job = self._inner.run(pubs, shots=shots)
        bits = job.result()[0].data.meas
        flips = self._rng.random((bits.num_shots, bits.num_bits)) < self._rate
        bits.array[:] ^= np.packbits(flips, axis=-1, bitorder="little")[:, ::-1]
        return job


SETTINGS = {
    "Default": dict,
    "3 % flips": lambda: {"sampler": Flipping(0.03)},
    "27 qubits": lambda: {"max_qubits": 27, "sampler": DeviceModelSampler(seed=1)},
    "`fake_brisbane`": lambda: {"backend": device("fake_brisbane")},
    "The same with iHAMMER": lambda: {"backend": device("fake_brisbane"), "mitigation": "ihammer"},
    "Product ansatz": lambda: {"ansatz": "product"},
    "Uniform outcomes, same encoding": lambda: {"sampler": Flipping(0.5)},
    "A qubit for each trade": lambda: {
        "preset": Preset(encoding="trades", shots=500, iterations=400)
    },
    "Uniform outcomes, a qubit for each trade": lambda: {
        "search": UniformSearch(),
        "ansatz": "product",
    },
}
LEFT_OUT = {40: ["27 qubits"], 100: list(SETTINGS)[1:7], 150: ["The same with iHAMMER"]}
LEFT_OUT[1_000] = list(SETTINGS)[1:]


def solved(case):
    batch = generate_batch(case[0], seed=20_000 + case[2], shape=case[1])
    with mock.patch("qiskit_ntsp.milp.cplex.find_spec", return_value=None):
        return batch, *timed(solve, batch, solver="exact", time_limit=EXACT_SECONDS)


def measure(job):
    name, case = job
    return to_optimum(case, SETTINGS[name]())


def to_optimum(case, options):
    """ρ and the shots. A run ends at a proven optimum, which it could only keep."""
    batch, _, exact = case

    def stop_at_optimum(iteration):
        if iteration.best_payoff > exact.upper_bound - 1e-9:
            raise KeyboardInterrupt

    optimizer = NTSPOptimizer(callback=stop_at_optimum, polish=False, seed=1, **options)
    with contextlib.redirect_stderr(io.StringIO()):
        result = optimizer.solve(batch)
    # Over the bound, where HiGHS has not proven its answer in time.
    rho = result.fval / exact.upper_bound if exact.upper_bound else 1
    return rho, len(result.history) * optimizer.preset.shots


def rho_cells(rho, shapes):
    """The mean, the worst shape, the worst batch, and how many are at the optimum."""
    means = rho.reshape(len(shapes), -1).mean(axis=1)
    worst = f"{means.min():.4f}" + f", `{shapes[means.argmin()]}`" * bool(means.min() < 0.99995)
    return f"{rho.mean():.4f}", worst, f"{rho.min():.3f}", (rho > 1 - 1e-7).sum()


def main(size, shapes, count, pool):
    cases = list(pool.map(solved, product([size], shapes, range(count))))
    heading = "Mean ρ", "Worst shape", "Worst batch", "At the optimum", "Median shots"
    table(f"{size:,} transactions, {len(cases)} batches", *heading)
    for name in SETTINGS:
        if name not in LEFT_OUT[size]:
            rho, shots = np.transpose(list(pool.map(measure, product([name], cases))))
            row(name, *rho_cells(rho, shapes), f"{np.median(shots):,.0f}")
    milliseconds = 1e3 * np.median([seconds for _, seconds, _ in cases])
    gaps = np.array([exact.gap for *_, exact in cases])
    figures = f"{1 - gaps.mean():.4f}", "", f"{1 - gaps.max():.3f}", (gaps < 1e-7).sum(), 0
    row(f"HiGHS, in a median of {milliseconds:,.0f} ms", *figures)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", choices=LEFT_OUT, default=list(LEFT_OUT))
    counts = {40: 5, 100: 8, 150: 2, 1_000: 1}
    with ProcessPoolExecutor(available_cores()) as pool:
        for size in parser.parse_args().sizes:
            shapes = {100: SHAPES[-2:], 1_000: MARKET_SHAPES}.get(size, SHAPES)
            main(size, shapes, counts[size], pool)
