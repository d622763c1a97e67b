"""Night-time securities settlement with a variational algorithm, as a Qiskit plugin.

The names in `__all__` and in `qiskit_ntsp.mitigation.__all__` are public. All else is internal.
"""

from lazy_loader import attach_stub as _attach_stub

__version__ = "0.1.0"

# The names stand in `__init__.pyi` and load on first use, so `--help` never waits for Qiskit.
__getattr__, __dir__, __all__ = _attach_stub(__name__, __file__)
