---
features:
  - |
    The tuned search settles markets in which trades settle only together. Its qubits stand for
    chains of changes, so a batch may be wider than the device: see ``max_qubits``.
  - |
    ``generate_batch`` and ``generate --shape`` have nine shapes of market.
upgrade:
  - |
    ``Preset(encoding="trades")`` gives the tuned search a qubit for each transaction, as before.
    Checkpoints of version 1 resume in that way. A run with chains writes version 2.
fixes:
  - |
    ``exact`` no longer believes a proof that HiGHS's presolve got wrong, where a second run without
    presolve refutes it.
  - |
    ``auto`` returns the exact solver's answer where that is better than the sampled one. ``qtsa``
    warns when its own is empty or well below the bound.
