"""What it costs to refuse a file that is past a limit.

python benchmarks/files_limits.py
"""

import argparse
import gzip
import sys
import tempfile
from pathlib import Path

from harness import row, run_measured, table

REFUSE = """
import sys, qiskit_ntsp
try:
    qiskit_ntsp.read_batch(sys.argv[1])
except qiskit_ntsp.BatchError as error:
    sys.exit(sys.argv[2] not in str(error))
sys.exit(1)
"""
RECORD = b'{"id": "T%d", "type": "PfoD", "amount": "1234.56", "payer": "A", "payee": "B"},\n'
LINE = b"T%d,PfoD,1234.56,A,B\n"


def write_rows(path, start, pattern, end):
    with path.open("wb") as file:
        file.write(start)
        file.writelines(pattern % number for number in range(5_000_001))
        file.write(end)


def refusals(folder):
    (folder / "many").mkdir()
    write_rows(folder / "many.json", b'{"transactions": [', RECORD, b"{}]}")
    write_rows(folder / "many" / "transactions.csv", b"id,type,amount,payer,payee\n", LINE, b"")
    (folder / "bomb.json.gz").write_bytes(gzip.compress(b" " * 2**20) * 4096)
    (folder / "deep.json").write_bytes(b"[" * 10**6)
    (folder / "deep.xml").write_bytes(b"<a>" * 10**6)
    (folder / "wide.xml").write_bytes(b"<SctiesSttlmTxInstr>" + b"<Note>x</Note>" * 10**7)
    (folder / "empty.json").write_bytes(b"")
    table("Refused", "Seconds", "Peak memory (MB)")
    for label, name, words in [
        ("An empty file, for comparison", "empty.json", "empty"),
        ("Just over 5 million transactions in JSON", "many.json", "limit"),
        ("Just over 5 million transactions in CSV", "many", "limit"),
        ("4 GiB of spaces, gzipped", "bomb.json.gz", "limit"),
        ("A million nested lists", "deep.json", "limit"),
        ("A million nested XML elements", "deep.xml", "limit"),
        ("One message of 140 MB", "wide.xml", "limit"),
    ]:
        seconds, peak = run_measured([sys.executable, "-c", REFUSE, folder / name, words])
        row(label, f"{seconds:.1f}", f"{peak:.0f}")


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        refusals(Path(temporary))
