"""Runtime's real client, against a service with faults."""

import signal
import threading
from unittest import mock

import numpy as np
import pytest
import qiskit_ibm_runtime as runtime
from qiskit.circuit import Parameter, QuantumCircuit
from qiskit.primitives import StatevectorSampler

from qiskit_ntsp import DeviceModelSampler, NTSPOptimizer, SamplingError, generate_batch, verify
from qiskit_ntsp._clock import Clock
from qiskit_ntsp.optimizers.sub_batches import SubBatchSampler
from qiskit_ntsp.settlement.choice import Choice

BATCH = generate_batch(4, seed=3)
SESSION_CLOSED, RAN_TOO_LONG, NOT_ISA, INTERNAL_ERROR = 1217, 1305, 1517, 9999


def run(sampler=None, **options):
    options = {"backend": "ibm_standin", "iterations": 3, "shots": 50, "seed": 1, **options}
    return NTSPOptimizer(sampler, **options).solve(BATCH)


def statuses(service):
    return [job["status"] for job in service.jobs]


def intercept(service, answer):
    """`answer(method, path, serve)` stands between the client and the service."""
    serve = service._answer
    service._answer = lambda method, path, body: answer(
        method, path, lambda: serve(method, path, body)
    )


@pytest.mark.parametrize(
    ("faults", "options"),
    [
        ({"fail_polls": {2: range(1, 9)}}, {}),
        ({"fail_polls": {2: [2, 4, 5]}, "run_seconds": 0.2}, {"mitigation": "ihammer"}),
        ({"fail_downloads": {2: range(1, 7)}}, {}),
    ],
)
def test_trouble_in_reaching_a_job_sends_no_other(ibm, faults, options):
    service = ibm(**faults)
    assert len(run(**options).history) == 3
    assert statuses(service) == ["COMPLETED"] * 3


def test_a_job_that_stays_out_of_reach_is_cancelled(ibm, monkeypatch):
    monkeypatch.setattr("qiskit_ntsp.devices.jobs._UNREACHABLE_SECONDS", 0.1)
    service = ibm(queue_from=2, fail_polls={2: range(10**6)})
    with pytest.raises(SamplingError, match="job-2 cannot be reached"):
        run()
    assert (statuses(service), service.open_sessions) == (["COMPLETED", "CANCELLED"], [])


@pytest.mark.parametrize(
    ("faults", "words"),
    [
        ({"cancel": [2]}, "job-2 was cancelled"),
        ({"cancel": [2], "fail_polls": {2: [1, 2]}}, "job-2 was cancelled"),
        ({"fail": {2: RAN_TOO_LONG}}, "1305"),
        ({"fail": {2: RAN_TOO_LONG}, "fail_downloads": {2: [1]}}, "1305"),
        ({"fail": {2: NOT_ISA}}, "1517"),
    ],
)
def test_a_job_that_ended_for_good_is_not_sent_again(ibm, faults, words):
    service = ibm(**faults)
    with pytest.raises(SamplingError, match=words) as caught:
        run()
    assert (len(service.jobs), service.open_sessions) == (2, [])
    assert len(caught.value.result.history) == 1


@pytest.mark.parametrize("code", [INTERNAL_ERROR, SESSION_CLOSED])
def test_a_passing_failure_is_tried_again(ibm, code):
    service = ibm(fail={2: code})
    assert len(run().history) == 3
    assert statuses(service) == ["COMPLETED", "FAILED", "COMPLETED", "COMPLETED"]
    assert service.jobs[1]["content"] == service.jobs[2]["content"]


def test_a_circuit_that_a_simulator_refuses_is_sent_once():
    ansatz = QuantumCircuit(4, 1)
    ansatz.ry(Parameter("a"), range(4))
    ansatz.measure(0, 0)
    ansatz.x(0)
    sampler = StatevectorSampler()
    with (
        mock.patch.object(sampler, "run", wraps=sampler.run) as sent,
        pytest.raises(SamplingError, match="mid-circuit"),
    ):
        run(sampler, backend=None, ansatz=ansatz)
    assert sent.call_count == 1


@pytest.mark.parametrize("has_arrived", [True, False])
def test_a_job_whose_sending_got_no_answer_runs_once(ibm, has_arrived):
    service, lost = ibm(), []

    def answer(method, path, serve):
        if (method, path) != ("POST", ["jobs"]) or lost:
            return serve()
        lost.append(has_arrived and serve())
        return 502, "Bad Gateway"

    intercept(service, answer)
    assert len(run().history) == 3
    assert statuses(service) == ["COMPLETED"] * 3


def test_a_user_s_sampler_does_not_repeat_a_job_that_may_have_arrived(ibm):
    service = ibm()
    intercept(service, lambda *call: (call[2](), (502, ""))[call[:2] == ("POST", ["jobs"])])
    sampler = runtime.SamplerV2(runtime.QiskitRuntimeService().backend("ibm_standin"))
    with pytest.raises(SamplingError, match="may have arrived"):
        run(sampler, backend=None)
    assert len(service.jobs) == 1


@pytest.mark.parametrize("moment", [["jobs"], ["jobs", "job-2"]], ids=["sending", "queued"])
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_cancels_the_job_and_keeps_the_best_answer(ibm, number, moment):
    service, numbers = ibm(queue_from=2), [number]

    def answer(method, path, serve):
        answer = serve()
        if path == moment and len(service.jobs) == 2 and numbers:
            signal.pthread_kill(threading.main_thread().ident, numbers.pop())
        return answer

    intercept(service, answer)
    settlement = run().settlement
    assert (statuses(service), service.open_sessions) == (["COMPLETED", "CANCELLED"], [])
    assert settlement.details["interrupted"]
    assert settlement.payoff > 0


@pytest.mark.parametrize("is_own", [False, True])
def test_the_time_limit_cancels_a_queued_job(ibm, is_own):
    service = ibm(queue_from=1)
    backend = runtime.QiskitRuntimeService().backend("ibm_standin")
    run(DeviceModelSampler(), backend=backend)  # loads what would take from the time limit
    result = run(runtime.SamplerV2(backend) if is_own else None, backend=backend, time_limit=1)
    assert (statuses(service), service.open_sessions) == (["CANCELLED"], [])
    assert verify(BATCH, result.settlement) == []


@pytest.mark.filterwarnings("error:.*could not be cancelled")
def test_a_sub_batch_s_answer_does_not_wait_for_a_slow_cancel(ibm):
    service, clock, has_answered = ibm(queue_from=2), Clock(), threading.Event()

    def answer(method, path, serve):
        clock.interrupted |= path == ["jobs", "job-2"]
        if path[-1] == "cancel":
            has_answered.wait(10)
        return serve()

    intercept(service, answer)
    sampler = SubBatchSampler(NTSPOptimizer(backend="ibm_standin", shots=50, seed=1), 4, 100, print)
    settled = sampler.solve(BATCH, np.ones(4), Choice.nothing(4), clock).settled
    assert (settled.any(), service.live_jobs) == (True, ["job-2"])
    has_answered.set()
    sampler.close()
    assert service.live_jobs == service.open_sessions == []


def test_a_cancel_that_does_not_get_through_is_told_and_the_session_emptied(ibm, monkeypatch):
    monkeypatch.setattr("qiskit_ntsp.devices.jobs._UNREACHABLE_SECONDS", 0)
    monkeypatch.setattr("qiskit_ntsp.devices.jobs._CANCEL_SECONDS", 0.1)
    service = ibm(queue_from=1)
    intercept(service, lambda _, path, serve: (502, "") if "job-1" in path else serve())
    with pytest.warns(UserWarning, match="job-1 could not be canc"), pytest.raises(SamplingError):
        run()
    assert (statuses(service), service.open_sessions) == (["CANCELLED"], [])
