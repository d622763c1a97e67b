"""What the circuit contributes to the tuned search, and what is classical."""

import argparse
import contextlib
import io
from unittest import mock

import numpy as np
from harness import row, table, timed
from qiskit.primitives import BaseSamplerV2

from qiskit_ntsp import DeviceModelSampler, NTSPOptimizer, generate_batch, solve
from qiskit_ntsp.circuits.backends import as_backend
from qiskit_ntsp.search.uniform import UniformSearch


class UnknownNoise(BaseSamplerV2):
    """Flips 3 % of the bits, and tells the optimizer nothing."""

    def __init__(self, seed):
        self._inner, self._rng = DeviceModelSampler(seed=seed), np.random.default_rng(seed)

    def run(self, pubs, *, shots=None):
        job = self._inner.run(pubs, shots=shots)
        bits = job.result()[0].data.meas
        flips = self._rng.random((bits.num_shots, bits.num_bits)) < 0.03
        bits.array[:] ^= np.packbits(flips, axis=-1, bitorder="little")[:, ::-1]
        return job


def settings(size):
    eagle = {"backend": as_backend("fake_brisbane")}
    yield "Uniform outcomes", {"ansatz": "product", "search": UniformSearch()}
    yield "Product, noiseless", {"ansatz": "product"}
    yield "Entangled, noiseless", {}
    yield "Product, `fake_brisbane`", {"ansatz": "product", **eagle}
    yield "Entangled, `fake_brisbane`", eagle
    if size <= 40:
        yield "The same with iHAMMER", {"mitigation": "ihammer", **eagle}
        yield "The same with unfolding", {"mitigation": "unfolding", **eagle}
        yield "Entangled, 3 % flips that it is not told of", {"sampler": UnknownNoise(seed=1)}


def measure(batch, optimum, **options):
    """A run ends once it has sampled the optimum, which it could only keep."""

    def stop_at_optimum(iteration):
        if iteration.best_payoff > optimum - 1e-12:
            raise KeyboardInterrupt

    optimizer = NTSPOptimizer(callback=stop_at_optimum, **options)
    with contextlib.redirect_stderr(io.StringIO()):
        result = optimizer.solve(batch)
    shots = len(result.history) * optimizer.preset.shots
    return result.payoff_before_polish / optimum, result.payoff_after_polish / optimum, shots


def main(size, count, **budget):
    batches = [generate_batch(size, seed=20_000 + seed) for seed in range(count)]
    with mock.patch("qiskit_ntsp.milp.cplex.find_spec", return_value=None):
        seconds, exact = zip(*(timed(solve, b, solver="exact") for b in batches), strict=True)
    table(
        f"{size} transactions, {count} batches",
        "Mean ρ",
        "At the optimum",
        "Median shots",
        "Mean ρ, polished",
    )
    for name, options in settings(size):
        runs = [
            measure(b, e.payoff, seed=k, **options, **budget)
            for k, (b, e) in enumerate(zip(batches, exact, strict=True))
        ]
        rho, polished, shots = np.transpose(runs)
        row(
            name,
            f"{rho.mean():.4f}",
            (rho > 1 - 1e-9).sum(),
            f"{np.median(shots):,.0f}",
            f"{polished.mean():.4f}",
        )
    row(f"HiGHS, in a median of {np.median(seconds) * 1e3:.0f} ms", 1, count, 0, 1)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--batches", type=int, default=40, help="of 40; a fifth as many of 100")
    count = parser.parse_args().batches
    main(40, count)
    main(100, max(1, count // 5), shots=10_000, iterations=300)
