import numpy as np
import pytest
from hypothesis import given, settings
from qiskit.primitives import StatevectorSampler

from qiskit_ntsp import Batch, NTSPOptimizer, generate_batch, read_batch, solve, write_batch
from qiskit_ntsp._choices import MARKET_SHAPES
from tests import oracles
from tests.batches import FOLDER, documents, payments
from tests.samplers import Flipping, Watched, Zeros


def rho(batch, sampler=None, **options):
    options = {"iterations": 15, "shots": 500, "polish": False, "seed": 1, **options}
    found = NTSPOptimizer(sampler, **options).solve(batch).settlement
    oracles.assert_valid(batch.to_dict(), found)
    return found.payoff / solve(batch, solver="exact").payoff


def widths(sampler):
    return {circuit.num_qubits for ((circuit, _),) in sampler.pubs}


@settings(max_examples=40)
@given(documents(most=7))
def test_it_agrees_with_brute_force(document):
    result = NTSPOptimizer(iterations=4, shots=2_000, polish=False, seed=1).solve(Batch(**document))
    assert result.fval == pytest.approx(oracles.optimum(document))


@pytest.mark.parametrize("ansatz", ["entangled", "product"])
@pytest.mark.parametrize("shape", MARKET_SHAPES)
def test_it_settles_each_market_under_noise(shape, ansatz):
    batch = generate_batch(40, seed=3, shape=shape)
    assert rho(batch, Flipping(0.03, seed=1), ansatz=ansatz) > 0.995


@pytest.mark.parametrize(
    "path", sorted(FOLDER.with_name("markets").iterdir()), ids=lambda p: p.stem
)
def test_it_settles_the_markets_of_another_generator(path):
    assert rho(read_batch(path)) == pytest.approx(1)


@pytest.mark.parametrize("width", [1, 2, 3, 8])
def test_no_circuit_is_wider_than_max_qubits(width):
    sampler = Watched(StatevectorSampler(seed=1))
    batch = generate_batch(40, seed=1, shape="intermediaries")
    assert rho(batch, sampler, max_qubits=width, shots=50, iterations=30) > 0.99
    assert widths(sampler) == {width}


def test_trades_that_can_never_settle_get_no_qubit():
    hopeless = [("B", "C", 100 + k) for k in range(20)]
    content = payments({"A": 5, "B": 0, "C": 0}, ("A", "B", 3), ("A", "B", 4), *hopeless)
    assert rho(Batch(**content), sampler := Watched()) == 1
    assert widths(sampler) == {2}
    nothing = NTSPOptimizer(sampler := Watched()).solve(
        Batch(**payments({"B": 0, "C": 0}, *hopeless))
    )
    assert (nothing.fval, sampler.calls) == (0, 0)


@pytest.mark.parametrize("shape", MARKET_SHAPES)
def test_the_samples_decide(shape):
    assert rho(generate_batch(40, seed=3, shape=shape), Zeros()) == 0


def test_the_polish_settles_a_market_that_no_single_flip_mends():
    assert rho(generate_batch(40, seed=3, shape="clearing_house"), Zeros(), polish=True) > 0.9


@pytest.mark.parametrize("ansatz", ["entangled", "product"])
@pytest.mark.parametrize("value", [0, 255])
def test_qubits_that_are_stuck_are_left_empty(ansatz, value):
    class Stuck(Watched):
        def alter(self, result):
            result[0].data.meas.array[:, -1] = value  # the first eight

    batch = generate_batch(100, seed=1)
    assert rho(batch, Stuck(), ansatz=ansatz, max_qubits=24, iterations=40) > 0.99


def test_the_command_settles_a_batch_on_fewer_qubits_than_trades(command, tmp_path):
    write_batch(generate_batch(80, seed=1, shape="round_lots"), tmp_path / "batch.json")
    options = ["--solver=qtsa", "--max-qubits", 9, "--no-polish", "--iterations", 30, "--seed", 1]
    status, out, err = command("solve", tmp_path / "batch.json", *options)
    assert (status, err) == (0, "")
    assert np.float64(out.split("Gap")[1].split("%")[0]) < 1
