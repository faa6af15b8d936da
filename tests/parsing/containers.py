"""Put the same columns of cells into every kind of container that a table can come in."""

import csv
import datetime
import gzip
import io
import zipfile

import openpyxl
import pandas as pd
import xlwt
from odf.opendocument import OpenDocumentSpreadsheet
from odf.table import Table, TableCell, TableRow
from odf.text import P


def write_xlsx(path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)


def write_xls(path, rows):
    formats = {datetime.datetime: "yyyy-mm-dd hh:mm", datetime.time: "hh:mm"}
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sheet1")
    for r, row in enumerate(rows):
        for c, cell in enumerate(row):
            sheet.write(r, c, cell, xlwt.easyxf(num_format_str=formats.get(type(cell), "general")))
    book.save(path)


def write_ods(path, rows):
    document, sheet = OpenDocumentSpreadsheet(), Table(name="Sheet1")
    for row in rows:
        sheet.addElement(element := TableRow())
        for cell in row:
            element.addElement(ods_cell(cell))
    document.spreadsheet.addElement(sheet)
    document.save(str(path))


def ods_cell(cell):
    if isinstance(cell, dict):
        return TableCell(**cell)
    if isinstance(cell, datetime.datetime):
        return TableCell(valuetype="date", datevalue=cell.isoformat())
    if isinstance(cell, datetime.time):
        return TableCell(valuetype="time", timevalue=cell.strftime("PT%HH%MM%SS"))
    if not isinstance(cell, str):
        return TableCell(valuetype="float", value=cell)
    element = TableCell(valuetype="string")
    element.addElement(P(text=cell))
    return element


WORKBOOK_WRITERS = {"xlsx": write_xlsx, "xls": write_xls, "ods": write_ods}


def containers(folder, columns):
    """Return each container by its name. `columns` is a dict of lists of text."""
    rows = [list(columns), *map(list, zip(*columns.values(), strict=True))]

    def delimited(separator):
        text = io.StringIO()
        csv.writer(text, delimiter=separator).writerows(rows)
        return text.getvalue()

    (folder / "folder").mkdir()
    (folder / "folder" / "t.csv").write_bytes(delimited(",").encode())
    (folder / "comma.csv").write_bytes(delimited(",").encode())
    (folder / "semicolon.csv").write_bytes(delimited(";").encode("utf-8-sig"))
    (folder / "tab.txt").write_bytes(delimited("\t").encode("utf-16"))
    (folder / "t.csv.gz").write_bytes(gzip.compress(delimited(",").encode()))
    with zipfile.ZipFile(folder / "t.zip", "w") as archive:
        archive.writestr("t.csv", delimited("|"))
    pd.DataFrame(columns).to_parquet(folder / "t.parquet")
    for ending, write in WORKBOOK_WRITERS.items():
        write(folder / f"t.{ending}", rows)
    return {path.name: path for path in sorted(folder.iterdir())} | {
        "DataFrame": pd.DataFrame(columns),
        "dict of lists": columns,
        "list of dicts": [dict(zip(columns, row, strict=True)) for row in rows[1:]],
    }
