"""The command that tells a story."""

from argparse import Namespace

from qiskit_ntsp.analysis.stories import story
from qiskit_ntsp.cli.inputs import batch_of, settlement_of
from qiskit_ntsp.cli.terminal import complain, say
from qiskit_ntsp.settlement.statement.closing import Closing


def explain(options: Namespace) -> int:
    batch, settlement = batch_of(options), settlement_of(options, options.settlement)
    try:
        closing = Closing(batch, settlement)
    except ValueError as error:
        complain("error", str(error))
        return 1
    say(*story(closing, options.name))
    return 0
