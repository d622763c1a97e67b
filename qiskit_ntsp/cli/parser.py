"""The command's arguments. Nothing heavy is imported, so `--help` answers at once."""

import argparse
from typing import Any

from qiskit_ntsp import __version__
from qiskit_ntsp._choices import (
    ANSATZ_KINDS,
    DATE_ORDERS,
    EXPERIMENTS,
    LARGEST_AUTO_QTSA,
    MARKET_SHAPES,
    MITIGATIONS,
    MODES,
    PRESET_NAMES,
    SEARCH_NAMES,
    SHAPES,
    SOLVERS,
)
from qiskit_ntsp.cli.question_arguments import add_explain, add_overnight_rate, add_what_if

_BATCH_HELP = "a .json, .json.gz or .xlsx file, or a folder of CSV files"
_INPUT_HELP = f"{_BATCH_HELP} or ISO 20022 messages; or, with --cash, a list of trades"
_AS_MESSAGES_HELP = "write PATH as a folder of ISO 20022 instructions and statements"
_SETTLEMENT_HELP = "a .json, .json.gz, .xlsx or .csv file, or a folder of CSV files"


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="qiskit-ntsp",
        description="Chooses which securities trades to settle in a night-time batch.",
        epilog="Exit status: 0 done, 1 an invalid settlement or a failed run, 2 bad input.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, module: str = "commands") -> Any:
        """It is run by the function of its name in that module of `cli`."""
        # An abbreviation that works today would break when a later flag shares its start.
        own = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        own.set_defaults(module=module)
        return own

    _add_solve(command("solve", "settle a batch, and print a summary"))
    _add_night(
        command("night", "settle a night's sequences in turn, then parts", "night").add_argument
    )
    _add_verify(command("verify", "check a settlement against its batch").add_argument)
    explain = command("explain", "tell why a trade fails, down to the root cause", "explain")
    add_explain(explain.add_argument)
    add_reading(explain.add_argument)
    add_what_if(what_if := command("what-if", "try defaults, less cash or top-ups", "what_if"))
    add_solving(what_if.add_argument)
    add_reading(what_if.add_argument)
    _add_generate(command("generate", "write a synthetic batch").add_argument)
    _add_convert(command("convert", "write a batch in another form").add_argument)
    example = command("example", "write the example batch, as a template")
    example.add_argument("output", metavar="PATH", help=_BATCH_HELP)
    _add_experiment(command("experiment", "run one of the paper's studies").add_argument)
    return parser


def _column(text: str) -> tuple[str, str]:
    name, _, field = (part.strip() for part in text.rpartition("="))
    if not (name and field):
        raise argparse.ArgumentTypeError(f'expected "Their name=field", got {text!r}')
    return name, field


def add_reading(add: Any) -> None:
    add("--cash", metavar="FILE", help="the cash accounts' balances, as CSV or a workbook")
    add("--positions", metavar="FILE", help="the holdings, as CSV or a workbook")
    add(
        "--column",
        action="append",
        type=_column,
        metavar="NAME=FIELD",
        help='what a column is, as in "Net Amount=amount" or "Notes=ignore"; may be repeated',
    )
    add("--date", metavar="YYYY-MM-DD", help="of the batch: later trades are not yet due")
    add("--date-order", choices=DATE_ORDERS, help="decides a date such as 02/03/2026 in a table")
    add("--encoding", metavar="NAME", help="of files that are not Unicode, such as cp1250")
    add("--decimal", choices=("point", "comma"), help="decides a number such as 1.234 in a table")


def _add_solve(parser: argparse.ArgumentParser) -> None:
    source, add = parser.add_mutually_exclusive_group(required=True), parser.add_argument
    source.add_argument("batch", nargs="?", metavar="BATCH", help=_INPUT_HELP)
    source.add_argument("--example", action="store_true", help="the example batch of 40 trades")
    add_solving(add)
    add("--start", metavar="SETTLEMENT", help="an earlier answer, which the hybrid solver improves")
    add("--checkpoint", metavar="FILE", help="keeps the run as it goes, and resumes from it")
    add("--output", metavar="SETTLEMENT", help=f"where to write it: {_SETTLEMENT_HELP}")
    add("--report", metavar="REPORT.html", help="a page on what settles, what fails and why")
    add_overnight_rate(add)
    add("--next", metavar="BATCH", help="where to write the batch that the settlement leaves")
    add("--messages", metavar="FOLDER", help="gets an ISO 20022 reply to each side of each trade")
    add_reading(add)


def _add_night(add: Any) -> None:
    add("batch", metavar="BATCH", help=_INPUT_HELP)
    add("--output", required=True, metavar="FOLDER", help="gets each run, and is resumed from")
    add_solving(add)
    add_reading(add)


def add_solving(add: Any) -> None:
    add(
        "--solver",
        choices=SOLVERS,
        default="auto",
        help=f"auto takes qtsa up to {LARGEST_AUTO_QTSA} transactions, or the exact answer if "
        "that is better, and hybrid above",
    )
    add("--preset", choices=PRESET_NAMES, help="the sampling solvers' settings (default: tuned)")
    add("--ansatz", choices=ANSATZ_KINDS, help="the sampled circuit (default: entangled)")
    add("--reps", type=int, metavar="N", help="the ansatz's layers (default: 1)")
    add("--search", choices=SEARCH_NAMES, help="of the angles (default: the preset's)")
    add("--backend", metavar="NAME", help="fake_NAME to simulate a device, or ibm_NAME to use it")
    add(
        "--no-polish",
        dest="polish",
        action="store_false",
        default=None,
        help="keep a sampled answer",
    )
    add("--mitigation", choices=MITIGATIONS, help="of a device's errors (default: the preset's)")
    add("--shots", type=int, metavar="N", help="in each iteration")
    add("--iterations", type=int, metavar="N", help="the most settings of the angles to sample")
    add("--max-qubits", type=int, metavar="N", help="(default: the backend's longest good chain)")
    add("--mode", choices=MODES, help="how an IBM device gets the jobs (default: session)")
    add("--max-device-seconds", type=float, metavar="SECONDS", help="caps the whole run's estimate")
    add("--time-limit", type=float, metavar="SECONDS", help="for the search")
    add("--seed", type=int, metavar="N", help="makes the run repeatable")
    add("--value-weight", type=float, metavar="X", help="of value against volume (default: 0.5)")
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler for the hybrid solver's workers")
    add(
        "--workers",
        type=int,
        metavar="N",
        help="the hybrid solver's (default: the machine's cores)",
    )
    add("--sub-batch-size", type=int, metavar="N", help="the hybrid solver's, in transactions")
    add(
        "--work-limit",
        type=float,
        metavar="UNITS",
        help="the hybrid solver's, for a repeatable run",
    )


def _add_verify(add: Any) -> None:
    add("batch", metavar="BATCH", help=_INPUT_HELP)
    add("settlement", metavar="SETTLEMENT", help=_SETTLEMENT_HELP)
    add_reading(add)


def _add_convert(add: Any) -> None:
    add("batch", metavar="BATCH", help=_INPUT_HELP)
    add("output", metavar="PATH", help=f"{_BATCH_HELP}, which is a name without an ending")
    add("--as-messages", action="store_true", help=_AS_MESSAGES_HELP)
    add_reading(add)


def _add_generate(add: Any) -> None:
    add("size", type=int, metavar="SIZE", help="the number of transactions")
    add("--output", required=True, metavar="PATH", help=_BATCH_HELP)
    add("--as-messages", action="store_true", help=_AS_MESSAGES_HELP)
    add("--seed", type=int, metavar="N", help="the same seed gives the same batch")
    add("--features", action="store_true", help="with parts, currencies, sequences and the like")
    add(
        "--shape",
        choices=SHAPES,
        default="auto",
        metavar="NAME",
        help="paper or night, between which auto chooses by the size, or a market: "
        + ", ".join(MARKET_SHAPES),
    )


def _add_experiment(add: Any) -> None:
    add("name", choices=EXPERIMENTS, metavar="NAME", help=", ".join(EXPERIMENTS))
    add("--output", default="results", metavar="FOLDER", help="resumed from too (default: results)")
    add("--quick", action="store_true", help="tiny sizes, which show only that it works")
    add("--repeats", type=int, metavar="N", help="of each setting (default: 10)")
    add("--paper-repeats", type=int, metavar="N", help="of each with the paper's slow search")
    add("--workers", type=int, metavar="N", help="processes (default: the machine's cores)")
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler that does the runs")
