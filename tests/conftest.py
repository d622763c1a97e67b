from contextlib import ExitStack

import pytest
from hypothesis import HealthCheck, settings

from qiskit_ntsp.cli.main import main

settings.register_profile(
    "quick",
    max_examples=60,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile(
    "thorough", settings.get_profile("quick"), max_examples=2_000, derandomize=False
)
settings.load_profile("quick")


@pytest.fixture
def ibm(monkeypatch):
    """Starts the stand-in for IBM's service with the given faults, until the test ends."""
    pytest.importorskip("qiskit_ibm_runtime", minversion="0.52")
    from tests import runtime_standin as standin

    monkeypatch.setattr("qiskit_ntsp.devices.jobs._RETRY_PAUSES", (0, 0, 0))
    monkeypatch.setattr("qiskit_ntsp.devices.jobs._FIRST_PAUSE", 0.001)
    with ExitStack() as stack:
        yield lambda device="fake_manila", **faults: stack.enter_context(
            standin.StandIn(device, **faults)
        )


@pytest.fixture
def command(capsys):
    """Runs `qiskit-ntsp` in this process, and returns its status, output and errors."""

    def run(*arguments):
        capsys.readouterr()
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run
