---
features:
  - |
    Both optimizers take ``ansatz="qaoa"`` and ``ansatz="compact"``, with ``reps``, and
    ``search="saasbo"``, which needs the extra ``saasbo``. The command has ``--ansatz``, ``--reps``
    and ``--search``. The default is unchanged, since none of them beats it.
  - |
    ``ActivationPenaltyOptimizer`` takes an ``OptimizationProblem`` of qiskit-addon-opt-mapper, with
    its spins and terms of higher order.
  - |
    On a program with linear equalities, the tuned search's qubits stand for steps that keep them.
  - |
    ``DeviceModelSampler`` runs deep circuits on a large fake backend far faster, since Aer gets the
    noise of the circuit's qubits alone.
upgrade:
  - |
    A seed gives another run than before on a program with linear equalities.
    ``Preset(encoding="trades")`` gives the earlier search, and older checkpoints resume in that way.
    A run with steps writes a checkpoint of version 3.
