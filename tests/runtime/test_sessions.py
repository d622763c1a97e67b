"""Sessions, the plan and the cap, for one solve and for all sub-batches of a hybrid one."""

import re
import signal
from contextlib import closing, suppress
from unittest import mock

import numpy as np
import pytest
import qiskit_ibm_runtime as runtime

from qiskit_ntsp import (
    DeviceModelSampler,
    NTSPOptimizer,
    Preset,
    SamplingError,
    generate_batch,
    solve,
    verify,
)
from qiskit_ntsp._bits import unpack
from qiskit_ntsp._clock import Clock
from qiskit_ntsp.circuits.placement import place
from qiskit_ntsp.devices.sessions import RuntimeSampler
from qiskit_ntsp.optimizers.base import options_of
from qiskit_ntsp.optimizers.sampling import Sampling
from tests.batches import FOLDER
from tests.devices import device, measured_ansatz

SMALL, LARGE = generate_batch(4, seed=3), generate_batch(200, seed=1)
DEVICE = {"backend": "ibm_standin", "shots": 50, "seed": 1}
HYBRID = {**DEVICE, "solver": "hybrid", "iterations": 1, "time_limit": 100}


def sessions(service):
    return [(session["mode"], session["closed_by"]) for session in service.sessions]


@pytest.mark.parametrize(
    ("flags", "opened"),
    [
        ([], [("dedicated", "client")]),
        (["--mode", "batch"], [("batch", "client")]),
        (["--mode", "job"], []),
    ],
)
def test_the_user_chooses_the_mode_and_caps_the_seconds(ibm, command, flags, opened):
    service = ibm()
    flags = [*flags, "--backend", "ibm_standin", "--max-device-seconds", 8]
    status, out, err = command("solve", FOLDER / "gridlock.json", *flags)
    assert (status, "3 of 3" in out, sessions(service)) == (0, True, opened)
    assert [job["session"] for job in service.jobs] == ["session-1" if opened else None] * 2
    assert "up to 2 jobs of 2,000 shots, 4,000 shots in all: about 5 s of device time" in err


@pytest.mark.parametrize(
    ("preset", "words"), [("tuned", "100 .* 270 s"), ("paper", "300 .* 2,700")]
)
def test_the_plan_comes_before_anything_is_opened(ibm, capsys, preset, words):
    service = ibm()
    with mock.patch("qiskit_ibm_runtime.Session", side_effect=KeyboardInterrupt):
        NTSPOptimizer(backend="ibm_standin", preset=preset).solve(SMALL)
    assert re.match(f"ibm_standin: up to {words}", capsys.readouterr().err)
    assert service.jobs == []


@pytest.mark.parametrize("mode", ["session", "batch", "job"])
def test_each_mode_works_in_the_local_mode_of_any_client(mode):
    backend = device("fake_manila")
    with closing(RuntimeSampler(backend, mode, lambda: 60)) as sampler:
        job = sampler.run([(place(measured_ansatz(2), backend), [0, 0])], shots=20)
        assert job.result()[0].data.meas.num_shots == 20


def test_the_open_plan_gets_single_jobs(ibm):
    service = ibm(refuse_sessions=True)
    with pytest.warns(UserWarning, match="no Runtime session"):
        NTSPOptimizer(iterations=2, **DEVICE).solve(SMALL)
    assert [(job["status"], job["session"]) for job in service.jobs] == [("COMPLETED", None)] * 2


def test_a_session_that_the_service_closes_is_followed_by_another(ibm):
    service = ibm(close_session_after=1)
    with pytest.warns(UserWarning, match="closed the session"):
        NTSPOptimizer(iterations=3, **DEVICE).solve(SMALL)
    assert sessions(service) == [("dedicated", "service"), ("dedicated", "client")]
    assert [job["session"] for job in service.jobs] == ["session-1", "session-2", "session-2"]


def test_the_cap_counts_failed_jobs(ibm):
    service = ibm(fail={1: 9999})
    with pytest.warns(UserWarning, match="at the cap"):
        result = NTSPOptimizer(max_device_seconds=7, mode="job", **DEVICE).solve(SMALL)
    assert (len(service.jobs), len(result.history)) == (3, 2)


def test_the_cap_counts_the_whole_time_that_a_session_holds_the_device(ibm, monkeypatch):
    service, now = ibm(), mock.Mock()
    now.monotonic = lambda: 20.0 * len(service.jobs)
    monkeypatch.setattr("qiskit_ntsp.devices.sessions.time", now)
    with (
        mock.patch.object(runtime, "Session", wraps=runtime.Session) as session,
        pytest.warns(UserWarning, match="at the cap"),
    ):
        NTSPOptimizer(max_device_seconds=40, **DEVICE).solve(SMALL)
    assert (len(service.jobs), session.call_args.kwargs["max_time"]) == (3, 40)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"mode": "dedicated"}, "mode must be one of"),
        ({"mode": "job", "sampler": DeviceModelSampler()}, "mode needs a backend and no sampler"),
        ({"max_device_seconds": 0}, "max_device_seconds must be a positive"),
        ({"max_device_seconds": 3, "mitigation": "unfolding"}, "one job takes about 4.10 s"),
    ],
)
def test_a_bad_mode_or_cap_is_named(options, words):
    with pytest.raises(ValueError, match=words):
        solve(SMALL, backend="fake_manila", **options)


@pytest.mark.parametrize("encoding", ["chains", "trades"])
def test_hybrid_has_one_session_one_circuit_one_plan_and_one_cap(ibm, capsys, encoding):
    service = ibm("fake_guadalupe")
    with (
        mock.patch("qiskit_ntsp.optimizers.options.place", wraps=place) as placed,
        pytest.warns(UserWarning, match="at the cap"),
    ):
        settlement = solve(LARGE, max_device_seconds=13, preset=Preset(encoding=encoding), **HYBRID)
    assert settlement.details["sub_batches"]["qtsa"]["calls"] >= len(service.jobs) == 6
    assert (sessions(service), placed.call_count) == ([("dedicated", "client")], 1)
    assert capsys.readouterr().err.count("up to 6 jobs") == 1
    assert settlement.details["progress"][-1]["seconds"] < HYBRID["time_limit"]


def test_spare_qubits_change_no_outcome():
    options = options_of(NTSPOptimizer(shots=10))
    sampling = Sampling(options, 1, 1, padded_width=12)
    outcomes, counts, _ = sampling.draw(3, np.array([0, np.pi, 0]), Clock())
    assert (unpack(outcomes, 3).tolist(), counts.tolist()) == ([[0, 1, 1]], [10])


@pytest.mark.parametrize("end", [signal.SIGINT, signal.SIGTERM, ZeroDivisionError])
def test_hybrid_cancels_its_queued_job_however_it_ends(ibm, capsys, end):
    service, ends = ibm(queue_from=2), [end]

    def progress(_):
        if len(service.jobs) == 2 and ends:
            signal.raise_signal(ends.pop()) if isinstance(end, int) else 1 / 0

    with suppress(ZeroDivisionError):
        assert verify(LARGE, solve(LARGE, progress=progress, **HYBRID)) == []
    assert [job["cancelled_by"] for job in service.jobs] == [None, "client"]
    assert service.open_sessions == []
    assert "up to 100 jobs" in capsys.readouterr().err


def test_hybrid_sends_nothing_after_a_job_that_its_owner_cancelled(ibm):
    service = ibm(cancel=[2])
    with pytest.raises(SamplingError, match="job-2 was cancelled") as caught:
        solve(LARGE, **HYBRID)
    assert (len(service.jobs), service.open_sessions) == (2, [])
    assert verify(LARGE, caught.value.result) == []
