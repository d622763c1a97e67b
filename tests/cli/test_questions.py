import csv
import json
from decimal import Decimal

import openpyxl
import pytest

from qiskit_ntsp import Scenario, write_batch, write_settlement
from qiskit_ntsp.analysis.scenario_files import read_scenarios
from tests.batches import payments, stored
from tests.questions import CASES, case, market, solved

CHAIN = CASES / "chain.json"
TABLE = """name,without,cash,valuation,partial,account,security,top_up
crisis,A,80%,0.75,no,,,
Crisis,007,,,,,,
help,,,,,sA,X,1.5
help,,,,,B,,1200.50
"""
SCENARIOS = {
    "crisis": Scenario(without=["A", "007"], cash=0.8, valuation=0.75, partial=False),
    "help": Scenario(top_ups={("sA", "X"): 1.5, "B": Decimal("1200.5")}),
}


@pytest.fixture
def explain(command, tmp_path):
    def run(batch, settlement, *name):
        write_batch(batch, tmp_path / "batch.json")
        write_settlement(settlement, tmp_path / "settlement.json")
        status, output, errors = command(
            "explain", tmp_path / "batch.json", tmp_path / "settlement.json", *name
        )
        return output if status == 0 else (status, errors)

    return run


def test_a_trades_story_goes_down_to_the_root_cause(explain):
    story = explain(*case("chain"), "T3").splitlines()
    assert story[1] == "It fails: sC lacks 1,000 of X."
    assert [line.split()[0] for line in story[4:7]] == ["sC", "sB", "sA"]
    assert story[6].startswith("  sA is short of 1 of X") and story[6].endswith("a root cause.")
    assert "1 of X more at sA would release T1, T2 and T3, worth 3,000,300.00 euros" in story[-1]


def test_a_link_an_account_and_the_night_have_their_stories(explain):
    night = case("small_link")
    assert "T2 waits for T1, which fails: A lacks 5.00 euros." in explain(*night, "T2")
    assert "A opens with 20.00 euros and closes with 20.00 euros." in explain(*night, "A")
    assert "5.00 euros more at A would release T1 and T2" in explain(*night)
    assert explain(*night, "T22") == (
        2,
        "error: the batch has no transaction, account or owner 'T22'; did you mean 'T2'?\n",
    )
    assert explain(case("chain")[0], solved(payments({"A": 1}, ("A", "A", 1)))[1])[0] == 1


def test_every_kind_of_trade_has_a_story(explain):
    batch, settlement = solved(stored("status_and_date.json"))
    stories = "".join(explain(batch, settlement, name) for name in batch.transaction_ids)
    assert all(words in stories for words in ("It settles.", "it is on hold", "not due until"))
    batch, settlement = solved(stored("part_feeds_a_chain.json"))
    assert "of it settle. The rest fails" in explain(
        batch, settlement, next(iter(settlement.partial))
    )
    assert "Bank 1: " in explain(*market("repo", True), "Bank 1")


def test_a_story_cannot_steer_the_terminal(explain):
    assert "\\x1b[2J lacks" in explain(
        *solved(payments({"\x1b[2J": 0, "B": 0}, ("\x1b[2J", "B", 1))), "T1"
    )


def outcomes(command, tmp_path, batch, *flags):
    status, output, errors = command("what-if", batch, *flags, "--output", tmp_path / "out.csv")
    assert (status, errors) == (0, "")
    with (tmp_path / "out.csv").open() as file:
        return output, {row["scenario"]: row for row in csv.DictReader(file)}


def test_flags_make_one_scenario(command, tmp_path):
    flags = "--top-up", "sA:X=1", "--haircut", "20%", "--chart", tmp_path / "chart.svg"
    output, rows = outcomes(command, tmp_path, CHAIN, *flags)
    assert rows["haircut 20%, sA:X +1"]["gained_value"] == "3000300.00"
    assert "3 (3m)" in output and "Bound" in output
    assert "Proven bound" in (tmp_path / "chart.svg").read_text()


def test_the_largest_participants_default_in_turn(command, tmp_path):
    document = payments(
        {"=A": 10, "B": 0, "C": 0, "D": 0}, ("=A", "B", 10), ("B", "C", 9), ("C", "D", 8)
    )
    write_batch(solved(document)[0], tmp_path / "batch.json")
    rows = outcomes(command, tmp_path, tmp_path / "batch.json", "--defaults", 3)[1]
    assert {name: (row["own_value"], row["lost_value"]) for name, row in rows.items()} == {
        "Base": ("0.00", "0.00"),
        "without B": ("19.00", "8.00"),
        "without C": ("17.00", "0.00"),
        "without =A": ("10.00", "17.00"),
    }


def test_without_a_scenario_it_is_the_curve_of_liquidity(command, tmp_path):
    rows = outcomes(command, tmp_path, CASES / "small_link.json")[1]
    assert [rows[name]["settled_count"] for name in ("cash 75%", "Base", "cash 125%")] == [
        "0",
        "0",
        "2",
    ]


def test_each_form_of_file_gives_the_same_scenarios(tmp_path):
    (tmp_path / "a.csv").write_text(TABLE)
    (tmp_path / "b.csv").write_text(TABLE.replace(",", ";").replace(".", ","), "utf-16")
    document = {
        "crisis": {"without": ["A", "007"], "cash": 0.8, "valuation": "75%", "partial": False},
        "help": {"top_ups": {"sA": {"X": 1.5}, "B": "1200.50"}},
    }
    (tmp_path / "c.json").write_text(json.dumps(document))
    book = openpyxl.Workbook()
    for row in csv.reader(TABLE.splitlines()):
        book.active.append([float(cell) if "." in cell else cell for cell in row])
    book.save(tmp_path / "d.xlsx")
    assert [read_scenarios(path) for path in sorted(tmp_path.iterdir())] == [SCENARIOS] * 4


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("s.csv", "name,cahs\na,1\n", "unknown column 'cahs'; did you mean 'cash'"),
        ("s.csv", "name,cash\na,much\n", "row 2, cash: expected a number"),
        ("s.csv", "name,cash\na,0.5\na,2\n", "row 3, cash: an earlier row"),
        ("s.csv", "name,account\na,B\n", "row 2, top_up: is missing"),
        ("s.csv", "name,cash\n", "it has no scenario"),
        ("s.json", '{"a": {"haircut": 1}}', "scenario 'a': unknown field 'haircut'"),
        ("s.json", "[1]", "expected each scenario under its name"),
    ],
)
def test_a_bad_file_is_refused_with_the_place(command, tmp_path, name, text, words):
    (tmp_path / name).write_text(text)
    status, _, errors = command("what-if", CHAIN, "--scenarios", tmp_path / name)
    assert (status, name in errors, words in errors) == (2, True, True), errors


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--haircut", "20"], "at most 1"),
        (["--top-up", "A"], "ACCOUNT=CASH"),
        (["--without", "nobody"], "no account or owner 'nobody'"),
        (["--chart", "chart.gif"], "endings .png"),
        (["--defaults", "0"], "--defaults must be"),
    ],
)
def test_a_bad_flag_is_refused(command, flags, words):
    status, _, errors = command("what-if", CHAIN, *flags)
    assert (status, words in errors) == (2, True), errors
