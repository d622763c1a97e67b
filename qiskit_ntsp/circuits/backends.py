"""Finds the backend behind a sampler."""

from typing import Any

from qiskit.providers import BackendV2


def backend_of(sampler: Any) -> BackendV2 | None:
    """The backend that a sampler says it runs on."""
    backend = getattr(sampler, "backend", None)
    backend = backend() if callable(backend) else backend
    return backend if isinstance(backend, BackendV2) else None
