"""An optimizer on the many sub-batches of one run, with one circuit, session and cap for all."""

import math
from collections.abc import Callable

from qiskit_ntsp._arguments import seed_number
from qiskit_ntsp._arrays import Floats
from qiskit_ntsp._clock import Clock
from qiskit_ntsp.circuits.ansatz import LAYERED_KINDS, Ansatz
from qiskit_ntsp.devices.backends import is_fake_device, is_ibm_device
from qiskit_ntsp.optimizers.base import options_of
from qiskit_ntsp.optimizers.ntsp import NTSPOptimizer, search_batch
from qiskit_ntsp.optimizers.options import Options
from qiskit_ntsp.optimizers.presets import Preset
from qiskit_ntsp.optimizers.sampling import Sampling, job_size
from qiskit_ntsp.settlement.batch import Batch
from qiskit_ntsp.settlement.choice import Choice


class SubBatchSampler:
    """`size` is the wished one, cut to `max_qubits` and the device's longest good chain.

    `on_spent` is called when the cap on device time allows no more jobs.
    """

    def __init__(
        self, optimizer: NTSPOptimizer, size: int, time_limit: float, on_spent: Callable[[], None]
    ) -> None:
        options = options_of(optimizer)
        if options.checkpoint is not None:
            raise ValueError("a checkpoint keeps one run, so the hybrid solver takes none")
        if not isinstance(options.ansatz, Ansatz):
            raise ValueError("sub-batches vary in size, so the ansatz cannot be a fixed circuit")
        self.size = options.narrowed(size)
        is_transpiled = options.pass_manager is not None or any(
            is_kind(options.backend) for is_kind in (is_ibm_device, is_fake_device)
        )
        # In one layer no qubit acts on an earlier one, so spare qubits at the end change nothing.
        is_one_layer = options.kind in LAYERED_KINDS and options.ansatz.reps == 1
        padded_width = self.size if is_transpiled and is_one_layer else 0
        cap, seed = _default_cap(options, time_limit), seed_number(options.seed)
        self._sampling = Sampling(options, seed, math.inf, cap=cap, padded_width=padded_width)
        self._options, self._on_spent = options, on_spent

    def solve(self, batch: Batch, shares: Floats, start: Choice, clock: Clock) -> Choice:
        if self._sampling.connection.is_spent:
            self.close()
            self._on_spent()
            return start
        # The penalties are made for payoffs that add up to 1.
        shares = shares / (shares.sum() or 1)
        run, settled = search_batch(
            self._options, batch, shares, clock, start.settled, self._sampling
        )
        return run.finished(Choice.whole(settled))

    def close(self) -> None:
        self._sampling.connection.close()


def _default_cap(options: Options, time_limit: float) -> float:
    """A paid device gets the time limit, or the jobs of one plain solve if those take longer."""
    if not is_ibm_device(options.backend):
        return math.inf
    jobs = max(options.preset.iterations, Preset().iterations)
    return max(jobs * job_size(options).seconds, 0 if time_limit == math.inf else time_limit)
