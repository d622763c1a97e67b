"""Opens a backend by its name, and tells its kind."""

import difflib

from qiskit.providers import BackendV2


def as_backend(backend: BackendV2 | str | None) -> BackendV2 | None:
    """`fake_NAME` is a snapshot of an IBM device. `ibm_NAME` needs a saved Runtime account."""
    if backend is None or isinstance(backend, BackendV2):
        return backend
    if not isinstance(backend, str):
        raise TypeError(f"backend must be a BackendV2 or a name, got {backend!r}")
    name = backend.strip().lower()
    return _real_backend(name) if name.startswith("ibm") else _fake_backend(name)


def _fake_backend(name: str) -> BackendV2:
    from qiskit_ibm_runtime import fake_provider

    kinds = {getattr(kind, "backend_name", None): kind for kind in vars(fake_provider).values()}
    if name not in kinds:
        nearest = difflib.get_close_matches(name, [known for known in kinds if known], n=1)
        raise ValueError(
            f"unknown backend {name!r}: expected ibm_NAME, or a fake one such as "
            f"{nearest[0] if nearest else 'fake_brisbane'}"
        )
    return kinds[name]()


def _real_backend(name: str) -> BackendV2:
    import qiskit_ibm_runtime as runtime
    from qiskit.exceptions import QiskitError

    try:
        return runtime.QiskitRuntimeService().backend(name)
    except QiskitError as error:
        raise ValueError(
            f"cannot open the backend {name}: {error.message} It must be a device of the account "
            "saved with QiskitRuntimeService.save_account."
        ) from error


def is_ibm_device(backend: BackendV2 | None) -> bool:
    return _comes_from(backend, "qiskit_ibm_runtime.ibm_backend")


def is_fake_device(backend: BackendV2 | None) -> bool:
    return _comes_from(backend, "qiskit_ibm_runtime.fake_provider") or _comes_from(
        backend, "qiskit.providers.fake_provider"
    )


def _comes_from(backend: BackendV2 | None, module: str) -> bool:
    # By name, since importing Runtime takes seconds.
    return any(kind.__module__.startswith(module) for kind in backend.__class__.__mro__)
