"""One small batch, and ways to save its tables as other programs do."""

import csv
import io

import openpyxl

from qiskit_ntsp import Batch

TABLES = {
    "securities": [["id", "lot_size", "valuation"], ["A", "100", "0.9"]],
    "cash_accounts": [
        ["id", "balance", "central_bank"],
        ["CB", "-5.00", "true"],
        ["Crédit", "1234.56", "false"],
        ["007", "0", ""],
    ],
    "positions": [["account", "security", "quantity"], ["Zürich", "A", "12000"]],
    "transactions": [
        "id type amount payer payee security quantity deliverer receiver weight".split(),  # noqa: SIM905
        ["T1", "DvP", "1234567.89", "Crédit", "007", "A", "1000", "Zürich", "P", "2"],
        ["T2", "FoP", "", "", "", "A", "5", "P", "Zürich", ""],
        ["T3", "PfoD", "0.30", "007", "CB", "", "", "", "", "0.5"],
    ],
    "links": [["transaction", "type", "other"], ["T2", "after", "T1"]],
}


def batch_of(tables):
    return Batch(
        **{
            name: [dict(zip(header, row, strict=True)) for row in rows]
            for name, (header, *rows) in tables.items()
        }
    )


CLEAN = batch_of(TABLES)


def each_row(change):
    return {name: [change(row) for row in rows] for name, rows in TABLES.items()}


def replaced(cells):
    return each_row(lambda row: [cells.get(cell, cell) for cell in row])


def as_text(rows, **dialect):
    text = io.StringIO(newline="")
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


def save_folder(path, tables=TABLES, *, encoding="utf-8", edit=str, **dialect):
    path.mkdir(exist_ok=True)
    for name, rows in tables.items():
        (path / f"{name}.csv").write_bytes(edit(as_text(rows, **dialect)).encode(encoding))
    return path


def save_workbook(path, tables=TABLES, *, edit=None):
    book = openpyxl.Workbook()
    for name, rows in tables.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(book)
    book.save(path := path / "batch.xlsx")
    return path
