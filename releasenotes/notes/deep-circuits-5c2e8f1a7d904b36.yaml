---
features:
  - |
    ``unfold`` and ``UnfoldingSampler`` also remove the errors of gates, and so help on deep
    circuits. The sampler takes no more calibration shots than before.
  - |
    Both take ``few_outcomes=True``, for GHZ, Bernstein-Vazirani, W and similar states.
  - |
    ``metadata["mitigation"]`` has ``calibration_shots``, and ``unchanged`` with the reason why
    counts were left as they were. All three samplers have ``default_shots``.
upgrade:
  - |
    ``MitigationWarning`` now comes whenever counts are left as they were, except from a sampler
    whose error rates are zero.
  - |
    Given ``flip_rates`` no longer limit the noise that is learnt from the counts. To protect a state
    with real weight on all the neighbours of its peak, let ``UnfoldingSampler`` calibrate.
fixes:
  - |
    The samplers no longer take two circuits that differ only inside a branch for the same one, and
    each result has its own circuit's metadata. ``DeviceModelSampler`` runs ``break_loop``.
