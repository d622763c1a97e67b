"""The variational algorithm on any constrained program."""

import hashlib
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from qiskit_optimization import QuadraticProgram
from qiskit_optimization.algorithms import (
    OptimizationResult,
    OptimizationResultStatus,
    SolutionSample,
)

from qiskit_ntsp._arrays import Flags
from qiskit_ntsp._bits import Bytes
from qiskit_ntsp.cost.integer_polish import polish_integers
from qiskit_ntsp.cost.program_cost import Encoding, Polynomials, ProgramCost
from qiskit_ntsp.encoding.steps import Steps
from qiskit_ntsp.optimizers.base import VariationalOptimizer
from qiskit_ntsp.optimizers.checkpoint import has_qubit_for_each
from qiskit_ntsp.optimizers.presets import Preset
from qiskit_ntsp.optimizers.run import Goal, Iteration, Run
from qiskit_ntsp.search.leaders import Leader
from qiskit_ntsp.translators.polynomials import (
    encoding_of,
    is_program,
    objective_at,
    own_values,
    polynomials_of,
    unsupported_variables,
)

_SUCCESS, _INFEASIBLE = OptimizationResultStatus.SUCCESS, OptimizationResultStatus.INFEASIBLE


class ActivationPenaltyResult(OptimizationResult):
    """An `OptimizationResult`. `samples` are the run's best outcomes, the best first.

    A sample's probability is its share of the shots that those outcomes got.

    Attributes:
        history: One `Iteration` for each sampled setting of the angles.
        fval_before_polish: That of the best feasible outcome of the sampler, or `None`.
        interrupted: Whether Ctrl-C ended the search.
        circuit: For `"qaoa"` and `"compact"`, the `qubits`, `depth` and `two_qubit_gates` of
            what the sampler got.
    """

    history: list[Iteration]
    fval_before_polish: float | None
    interrupted: bool
    circuit: dict[str, int]


class ActivationPenaltyOptimizer(VariationalOptimizer):
    """Solves a `QuadraticProgram` of binary and bounded integer variables, with no slack qubits.

    It takes an `OptimizationProblem` of qiskit-addon-opt-mapper as well, with its spins and its
    terms of higher order.

    A broken constraint is penalised classically, outcome by outcome, so the circuit has only a
    qubit for each binary variable and `⌈log₂(range + 1)⌉` for each integer one. With no sampler,
    backend or budget given, a program of 20 qubits or more gets 2,000 iterations of 100 shots.
    Where it has linear equalities, the tuned search's qubits stand for steps that keep them.
    """

    def get_compatibility_msg(self, problem: QuadraticProgram) -> str:
        """Why the problem cannot be solved, or an empty string."""
        if not is_program(problem):
            return (
                "expected a QuadraticProgram, or an OptimizationProblem of qiskit-addon-opt-mapper"
                f", got {type(problem).__name__}: from_docplex_mp converts a docplex model"
            )
        if faults := unsupported_variables(problem):
            return f"only binary and bounded integer variables are supported: {'; '.join(faults)}"
        if self._options.kind == "qaoa" and self._takes_steps:
            return ""
        fault = self._options.width_fault(encoding_of(problem).num_bits)
        return fault and f"the program does not fit: {fault}"

    def preset_for(self, problem: QuadraticProgram) -> Preset:
        """The settings that `solve` takes: `preset`, with the finer split of a wide program."""
        self._verify_compatibility(problem)
        return self._options.with_budget(encoding_of(problem).num_bits).preset

    def solve(self, problem: QuadraticProgram) -> ActivationPenaltyResult:
        """The best outcome found. Its status is `INFEASIBLE` where no outcome was feasible.

        Raises:
            QiskitOptimizationError: For a program that is not compatible.
            SamplingError: Where a job keeps failing.
        """
        self._verify_compatibility(problem)
        encoding, (rows, is_equality) = encoding_of(problem), polynomials_of(problem)

        @lru_cache(maxsize=1)
        def objective(bits: bytes) -> float:
            return objective_at(problem, _decoded(problem, encoding, np.frombuffer(bits, np.uint8)))

        cost = ProgramCost(encoding, rows, is_equality, self.preset.activations)
        goal = Goal(
            cost,
            value=lambda bits: None if bits is None else objective(bits.tobytes()),
            identity=lambda: {"problem": _digest(encoding, rows, is_equality)},
            steps=self._steps(cost),
        )
        run = Run(self._options.with_budget(encoding.num_bits), goal)
        run.execute()
        if self.preset.polish:
            _polish_integers(run, cost, np.random.default_rng(run.seed))
        sampled = _samples(problem, encoding, run.sampled.ranked)
        known = {sample.x.tobytes() for sample in sampled}
        # With no bit to choose, or no job done, there is still one point to report.
        zeros = np.zeros(encoding.num_bits, np.uint8)
        extra = run.polished.ranked[:1] or [Leader(zeros, cost.score(zeros[None]).valid[0], 0)]
        added = _samples(problem, encoding, extra if run.polished.ranked or not sampled else [])
        samples = sampled + [sample for sample in added if sample.x.tobytes() not in known]
        sense = problem.objective.sense.value
        samples.sort(key=lambda it: (0, sense * it.fval) if it.status == _SUCCESS else (1, 0))
        shots = sum(sample.probability for sample in samples)
        for sample in samples:
            sample.probability = sample.probability / shots if shots else 1 / len(samples)
        best = samples[0]
        result = ActivationPenaltyResult(
            best.x, best.fval, problem.variables, best.status, samples=samples
        )
        result.history, result.interrupted = run.history, run.clock.interrupted
        result.fval_before_polish = next((s.fval for s in sampled if s.status == _SUCCESS), None)
        result.circuit = run.circuit_size
        return run.finished(result)

    @property
    def _takes_steps(self) -> bool:
        """A checkpoint that began with a qubit for each variable goes on in that way."""
        return self._options.takes_chains and not has_qubit_for_each(self._options.checkpoint)

    def _steps(self, cost: ProgramCost) -> Steps | None:
        """For equalities, and for a program that is wider than QAOA's circuit."""
        options, bits = self._options, cost.num_bits
        if not (bits and self._takes_steps):
            return None
        is_narrowed = options.kind == "qaoa" and options.chain_width(bits, bits) < bits
        steps = Steps(cost)
        return steps if steps.has_equalities or is_narrowed else None


def _polish_integers(run: Run, cost: ProgramCost, rng: np.random.Generator) -> None:
    starts = [leader.bits for leader in (*run.polished.ranked[:1], *run.sampled.ranked[:1])]
    with run.clock.interruptible():
        for bits in polish_integers(cost, starts, run.clock, rng):
            run.add_polished(bits)


def _decoded(problem: QuadraticProgram, encoding: Encoding, bits: Bytes) -> np.ndarray:
    return own_values(problem, encoding.decode(bits[None])[:, 0])


def _samples(
    problem: QuadraticProgram, encoding: Encoding, leaders: Sequence[Leader]
) -> list[SolutionSample]:
    """With shots for probabilities. Two codes may mean one point."""
    samples: dict[bytes, SolutionSample] = {}
    for leader in leaders:
        x = _decoded(problem, encoding, leader.bits)
        if x.tobytes() not in samples:
            status = _SUCCESS if leader.valid else _INFEASIBLE
            samples[x.tobytes()] = SolutionSample(x, objective_at(problem, x), 0.0, status)
        samples[x.tobytes()].probability += leader.shots
    return list(samples.values())


def _digest(encoding: Encoding, rows: Polynomials, is_equality: Flags) -> str:
    matrix = rows.matrix.tocoo()
    parts = encoding.lower, encoding.upper, rows.constant, rows.products, is_equality
    numbers = [part.tolist() for part in (*parts, matrix.row, matrix.col, matrix.data)]
    return hashlib.sha256(repr(numbers).encode()).hexdigest()
