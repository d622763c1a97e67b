import pytest

from qiskit_ntsp.mitigation import (
    IHammerSampler,
    UnfoldingSampler,
)


@pytest.fixture(params=[IHammerSampler, UnfoldingSampler])
def wrapper(request):
    return request.param
