---
features:
  - |
    ``hybrid`` moves whole closures and chains, runs HiGHS beside its search, and tightens its bound
    with implied links and cuts. It now does well where trades settle only together.
  - |
    ``hybrid`` takes ``checkpoint``, ``start`` and ``work_limit``. Under the last, a seed gives the
    same settlement on any number of workers. SIGTERM ends any run as Ctrl-C does.
fixes:
  - |
    ``auto`` with a sampling option such as ``shots`` keeps annealing on a large batch.
  - |
    The calling machine takes over ``hybrid``'s tasks from a cluster that does not do them.
