"""Night-time securities settlement with a variational algorithm, as a Qiskit plugin.

The names in `__all__` and in `qiskit_ntsp.mitigation.__all__` are public. All else is internal.
"""

from importlib import import_module as _import_module

__version__ = "0.1.0"

# Names load on first use, so that `--help` and classical work never wait for Qiskit.
_HOMES = {
    "Batch": "settlement.batch",
    "BatchError": "settlement.errors",
    "BatchWarning": "settlement.errors",
    "DeviceModelSampler": "simulation.sampler",
    "Failure": "settlement.failures",
    "NTSPOptimizer": "optimizers.ntsp",
    "Settlement": "settlement.result",
    "generate_batch": "settlement.generator",
    "read_batch": "io.files",
    "read_settlement": "io.files",
    "solve": "solvers",
    "to_docplex": "translators.docplex_model",
    "to_quadratic_program": "translators.quadratic_program",
    "verify": "settlement.result",
    "write_batch": "io.files",
    "write_settlement": "io.files",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    if name == "mitigation":
        return _import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
