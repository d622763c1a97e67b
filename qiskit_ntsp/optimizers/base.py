"""The options that both optimizers share."""

from collections.abc import Callable
from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit.primitives import BaseSamplerV2
from qiskit.providers import BackendV2
from qiskit_optimization.algorithms import OptimizationAlgorithm

from qiskit_ntsp._arguments import Seed, one_of, positive_number, whole_number
from qiskit_ntsp._choices import MODES
from qiskit_ntsp._clock import Clock
from qiskit_ntsp.circuits.ansatz import Ansatz
from qiskit_ntsp.circuits.backends import backend_of
from qiskit_ntsp.devices.backends import as_backend, is_ibm_device
from qiskit_ntsp.io.atomic import StrPath
from qiskit_ntsp.optimizers.options import Options, checked_ansatz, checked_preset
from qiskit_ntsp.optimizers.presets import Preset
from qiskit_ntsp.optimizers.run import Iteration

_MOST_DEVICE_SHOTS = 3_333_333  # Runtime allows a job ten million, and calibration up to two thirds


class VariationalOptimizer(OptimizationAlgorithm):
    def __init__(
        self,
        sampler: BaseSamplerV2 | None = None,
        *,
        backend: BackendV2 | str | None = None,
        pass_manager: Any = None,
        preset: str | Preset = "tuned",
        ansatz: str | Ansatz | QuantumCircuit = "entangled",
        reps: int | None = None,
        shots: int | None = None,
        iterations: int | None = None,
        search: Any = None,
        polish: bool | None = None,
        mitigation: str | None = None,
        seed: Seed = None,
        callback: Callable[[Iteration], object] | None = None,
        checkpoint: StrPath | None = None,
        time_limit: float | None = None,
        max_qubits: int | None = None,
        mode: str | None = None,
        max_device_seconds: float | None = None,
    ) -> None:
        """
        Args:
            sampler: Any `BaseSamplerV2`. By default a `DeviceModelSampler` of a fake backend or of
                none, and Runtime's sampler in a session for an IBM device.
            backend: The device to transpile for, or its name (`"fake_fez"`, `"ibm_fez"`). By
                default the sampler's, if it names one.
            pass_manager: Transpiles the ansatz, in place of the choice of a low-error chain.
            preset: `"tuned"`, `"paper"`, `"paper-convergence"` or a `Preset`. It gives `shots`,
                `iterations`, `search`, `polish` and `mitigation` where those are `None`.
            ansatz: `"entangled"`, `"product"`, `"qaoa"`, `"compact"`, an `Ansatz`, or a circuit
                with a qubit for each bit. For a circuit, the tuned preset searches with COBYLA on
                the CVaR at 0.1.
            reps: The ansatz's number of layers, in place of its own.
            shots: In each iteration.
            iterations: The most settings of the angles that are sampled. The tuned preset has
                100 of 2,000 shots, or 400 of 500 where there is neither sampler nor backend,
                and no QAOA.
            search: `"tuned"`, `"bayesian"`, `"saasbo"`, a search object, or a `qiskit_algorithms`
                optimizer.
            polish: Without it, the answer is an outcome of the sampler with no bit changed.
            mitigation: `"none"`, `"ihammer"` or `"unfolding"`.
            seed: Fixes the search, and the default sampler.
            callback: Gets each `Iteration` as it ends.
            checkpoint: A file that keeps each job's shots. If it exists, the run resumes from it.
            time_limit: In seconds. No iteration starts after it, and a job that waits is cancelled.
            max_qubits: No circuit is wider. The tuned search settles a batch of any size on so
                many: by default the backend's longest good chain, or 156. A problem that needs a
                qubit for each variable is refused if it has more. Where they have the choice,
                `"qaoa"` takes at most 16 by default and `"compact"` 10; with a backend, 8 and 7.
            mode: How an IBM device gets the jobs: in a `"session"` (the default), in a `"batch"`,
                or each as a single `"job"`.
            max_device_seconds: No job is sent that would take the estimated device time past it.
        """
        if sampler is not None and not callable(getattr(sampler, "run", None)):
            raise TypeError(f"sampler must be a BaseSamplerV2, got {type(sampler).__name__}")
        if isinstance(sampler, BackendV2):
            raise TypeError(f"sampler must be a BaseSamplerV2: pass {sampler.name} as backend=")
        if isinstance(seed, int):
            whole_number("seed", seed, least=0)
        Clock(time_limit)
        widest = None if max_qubits is None else whole_number("max_qubits", max_qubits)
        if mode is not None:
            one_of("mode", mode, MODES)
            if sampler is not None or backend is None:
                raise ValueError("mode needs a backend and no sampler, since a sampler has its own")
        if max_device_seconds is not None:
            max_device_seconds = positive_number("max_device_seconds", max_device_seconds)
        circuit = checked_ansatz(ansatz, reps)
        given = {"shots": shots, "iterations": iterations, "search": search, "polish": polish}
        device = backend_of(sampler) if backend is None else as_backend(backend)
        is_noiseless = sampler is None and device is None
        mitigation = "none" if is_noiseless and mitigation is None else mitigation
        is_tuned = preset == "tuned" and search in (None, "tuned") and isinstance(circuit, Ansatz)
        settings = checked_preset(preset, circuit, mitigation=mitigation, **given)
        if is_ibm_device(device) and settings.shots > _MOST_DEVICE_SHOTS:
            raise ValueError(f"shots must be at most {_MOST_DEVICE_SHOTS:,} on an IBM device")
        self._options = Options(
            *(sampler, device, pass_manager, settings, circuit),
            *(seed, callback, checkpoint, time_limit, widest),
            mode=mode,
            max_device_seconds=max_device_seconds,
            splits_budget=is_noiseless and is_tuned and shots is None and iterations is None,
        ).with_budget()

    @property
    def preset(self) -> Preset:
        """The settings in force: the preset, with the options that were given."""
        return self._options.preset


def options_of(optimizer: VariationalOptimizer) -> Options:
    """For the package's own use. A property would make them a promise to users."""
    return optimizer._options
