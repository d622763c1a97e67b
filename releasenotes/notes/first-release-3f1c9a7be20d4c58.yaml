---
prelude: >
  The first release settles night-time batches of securities trades with the variational algorithm
  of arXiv:2501.08794, and offers that algorithm's parts for other Qiskit work.
features:
  - |
    ``solve`` and the ``qiskit-ntsp`` command, with the solvers ``qtsa``, ``q-inspired``,
    ``random``, ``exact`` and ``hybrid``. Every settlement is checked in exact arithmetic.
  - |
    ``NTSPOptimizer`` for batches and ``ActivationPenaltyOptimizer`` for any ``QuadraticProgram``
    of binary and bounded integer variables, on any ``SamplerV2``, with the paper's presets and a
    tuned one, checkpoints, and IBM Runtime.
  - |
    ``IHammerSampler``, ``UnfoldingSampler``, ``DeviceModelSampler``, ``GaussianMapping``,
    ``to_docplex`` and ``to_quadratic_program``.
  - |
    Batches and settlements as JSON, CSV, workbooks and data frames, an HTML report, and the
    paper's three studies. The formats of batches, settlements, checkpoints and experiment results
    are all at version 1.
issues:
  - |
    The package has run on simulated devices only.
