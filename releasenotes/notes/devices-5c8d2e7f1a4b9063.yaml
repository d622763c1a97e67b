---
features:
  - |
    The plan that is printed before the first job has the seconds of device time. ``mode``
    (``--mode``) chooses a session, a batch or single jobs, and ``max_device_seconds``
    (``--max-device-seconds``) caps the run.
upgrade:
  - |
    A circuit that needs a dead or uncalibrated qubit or gate, or that a ``pass_manager`` leaves
    outside the backend's instruction set, gets a ``ValueError`` before any job.
  - |
    ``hybrid`` on an IBM device has a default cap on device time, which its plan states.
fixes:
  - |
    Ctrl-C, SIGTERM and the time limit cancel a waiting job and close the session, also under
    ``hybrid``, which now has one session and one transpiled circuit for all its sub-batches.
  - |
    A job is not sent again because it could not be reached, was cancelled, ran too long or was
    refused. A session that the service closes is followed by a new one.
  - |
    A missing gate duration no longer turns dynamical decoupling off in silence.
  - |
    ``ActivationPenaltyOptimizer`` counts decimals as written, judges all samples by one rule,
    polishes wide integers along equalities, and takes a program without an objective.
  - |
    A search keeps to the budget if it uses threads or is ``P_BFGS``. Sampling from a forked process
    is refused.
  - |
    An experiment goes on on the calling machine when its Dask cluster fails, and stops its remote
    tasks when it ends.
