---
prelude: >
  This release settles what users bring: real markets, a depository's own files, and version 2 of the
  model. Programs and files of the first release keep working.
features:
  - |
    **Version 2 of the model** has parts, currencies, overdrafts, client collateral, statuses, dates,
    priorities and owners. ``carry_forward``, ``solve --next`` and ``qiskit-ntsp night`` run one
    settlement after another.
  - |
    **Your own files.** A back office's lists of trades, balances and holdings are a batch, and so is
    a folder of ISO 20022 messages, which ``--messages`` answers. Large workbooks are read faster.
  - |
    **Answers for analysts.** Each failure lists its ``shortfalls``. ``find_bottlenecks``,
    ``what_if`` and ``qiskit-ntsp explain`` say what would help and what would hurt. The report and the
    settlement's tables have closing balances, efficiency, participants, liquidity and penalties.
  - |
    **Markets in which trades settle only together.** A qubit stands for a chain of changes, so a batch
    may be wider than the device (``max_qubits``). ``generate_batch`` has nine shapes of market.
  - |
    **Large nights.** ``hybrid`` runs HiGHS beside its search and has a tighter bound. It takes
    ``checkpoint``, ``start`` and ``work_limit``. SIGTERM ends any run as Ctrl-C does.
  - |
    **Devices.** The plan has the seconds of device time, ``max_device_seconds`` caps them, and ``mode``
    chooses a session, a batch or single jobs.
  - |
    **Mitigation.** ``unfold`` and ``UnfoldingSampler`` also help on deep circuits, and take
    ``few_outcomes``. The metadata has the calibration's shots, and why counts were left unchanged.
  - |
    **Other circuits and programs.** ``ansatz="qaoa"``, ``ansatz="compact"`` and ``search="saasbo"``.
    ``ActivationPenaltyOptimizer`` takes problems of qiskit-addon-opt-mapper, and keeps equalities.
upgrade:
  - |
    **To move a batch to version 2**, add the fields that you need and set its ``version`` to 2.
    Nothing else changes. A batch that uses none of them is still written as version 1, and so is its
    settlement. Where a file of version 1 has a field of your own named ``status``, ``currency`` or the
    like, with values that version 2 knows, it is now read, with a warning: rename it if it means
    something else. So are columns and tables with the trade's usual names, such as ``Ccy``.
  - |
    A seed gives another run than before. ``Preset(encoding="trades")`` gives the earlier search, with a
    qubit for each variable, and checkpoints of version 1 resume in that way. A run with chains writes a
    checkpoint of version 2, and one with a program's equalities version 3.
  - |
    A failure's ``reason`` names everything that it lacks, and gives cash after credit. A settlement's
    folder or workbook has further tables, which the first release ignores with a warning.
  - |
    No batch or settlement is written over a file of another kind, and ``--report`` refuses a name
    such as ``r.pdf``.
  - |
    ``hybrid`` on an IBM device has a default cap on device time. A circuit that needs a dead or
    uncalibrated qubit or gate, or that a ``pass_manager`` leaves outside the backend's instruction
    set, gets a ``ValueError`` before any job.
  - |
    ``MitigationWarning`` comes whenever counts are left as they were, except from a sampler whose
    error rates are zero. Given ``flip_rates`` no longer limit the noise that is learnt from the counts:
    to protect a state with real weight on all the neighbours of its peak, let ``UnfoldingSampler``
    calibrate.
fixes:
  - |
    ``auto`` returns the exact solver's answer where that is the better one, and keeps annealing when
    given a sampling option. ``exact`` checks HiGHS's proofs again without presolve.
  - |
    A stop or a time limit cancels a waiting job and closes the session. A job is not sent again because
    it could not be reached, was cancelled, ran too long or was refused. A missing gate duration no
    longer turns decoupling off in silence.
  - |
    A currency in a header or a cell's format must be that of the accounts. Rows of totals are left
    out, and an account that is spelt in two ways gets a warning.
  - |
    The calling machine takes over from a Dask cluster that fails, and stops remote tasks when a run
    ends. A search keeps to its budget if it uses threads, and sampling from a forked process is refused.
  - |
    ``ActivationPenaltyOptimizer`` counts decimals as written, and takes a program without an objective.
    The mitigating samplers tell apart circuits that differ only inside a branch.
