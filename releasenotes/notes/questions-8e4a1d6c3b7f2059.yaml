---
features:
  - |
    Each failure lists its ``shortfalls``: all that must be supplied for it to settle.
  - |
    ``find_bottlenecks`` gives the top-ups that release the most value for their size, each checked
    exactly. ``qiskit-ntsp explain`` follows one transaction or account down to the root cause.
  - |
    ``what_if`` and ``qiskit-ntsp what-if`` try defaults, less cash, haircuts, top-ups and partial
    settlement against one base, each with its bound.
  - |
    Given the batch, ``write_settlement`` and ``to_frames`` add closing balances and positions,
    efficiency, participants, liquidity and penalties. The report has them too, can be searched, and
    says what it was made from.
upgrade:
  - |
    A failure's ``reason`` names everything that it lacks, and gives cash after credit, not before.
  - |
    A settlement's folder or workbook has further tables. Earlier releases read it, and warn that
    they ignore those.
  - |
    ``solve`` keeps a whole-number seed as ``details["seed"]``.
  - |
    The report's bottlenecks replace its tables of shortages, and the page has one inline script,
    for its search.
