"""Counts in, better counts out: as functions, and as wrappers around any sampler."""

from qiskit_ntsp.mitigation.histogram import MitigationWarning
from qiskit_ntsp.mitigation.reconstruction import hammer, ihammer
from qiskit_ntsp.mitigation.unfolding import unfold
from qiskit_ntsp.mitigation.wrappers import IHammerSampler, UnfoldingSampler

__all__ = ["IHammerSampler", "MitigationWarning", "UnfoldingSampler", "hammer", "ihammer", "unfold"]
