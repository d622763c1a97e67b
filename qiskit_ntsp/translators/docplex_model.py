"""A batch as a docplex model."""

from docplex.mp.model import Model

from qiskit_ntsp.settlement.batch import Batch
from qiskit_ntsp.settlement.payoff import DEFAULT_VALUE_WEIGHT
from qiskit_ntsp.translators.named_program import NamedProgram


def to_docplex(batch: Batch, *, value_weight: float = DEFAULT_VALUE_WEIGHT) -> Model:
    """The batch as a maximisation of the payoff.

    The first variables are the transactions, in order (`x_<id>`). The lots of each collateral
    link that can pledge follow (`y_<id>`), then helper variables. Among them, `part_<id>` counts
    the unit multiples of a transaction that settles in part, and its `x_<id>` is then 0. All
    constraints have whole coefficients.
    """
    named = NamedProgram(batch, value_weight)
    model = Model("ntsp")
    model.float_precision = 17  # decimals in an LP file; the default would round small shares
    variables = [
        model.binary_var(name)
        if (lower, upper) == (0, 1)
        else model.integer_var(lower, upper, name)
        for name, lower, upper in named.variables()
    ]
    for name, terms, limit in named.rows():
        total = model.scal_prod([variables[column] for column in terms], list(terms.values()))
        model.add_constraint(total <= limit, name)
    model.maximize(model.scal_prod(variables, named.program.objective.tolist()) + named.constant)
    return model
