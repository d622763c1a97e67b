"""Writes what trades force on one another into the integer program."""

from dataclasses import replace

import numpy as np

from qiskit_ntsp.encoding.closures import Closures
from qiskit_ntsp.encoding.network import NEVER
from qiskit_ntsp.milp.formulation import link_rows
from qiskit_ntsp.milp.program import IntegerProgram, Rows


def with_implied_links(program: IntegerProgram, closures: Closures) -> IntegerProgram:
    """The same whole solutions, and far fewer fractional ones."""
    size, upper = program.transactions, program.upper.copy()
    upper[:size] = closures.group != NEVER
    possible = np.flatnonzero(upper[:size])
    # Links join the groups' members, and each trade is tied to its member both ways.
    member = np.append(closures.members, 0)[closures.group]
    first = np.concatenate([member[closures.needs[0]], possible, member[possible]])
    second = np.concatenate([member[closures.needs[1]], member[possible], possible])
    pairs = np.divmod(np.unique((first * size + second)[first != second]), max(1, size))
    others = program.rows.keep(program.rows.kind != "link")
    return replace(program, upper=upper, rows=Rows.joined([others, link_rows(*pairs)]))
