"""Writes tiny workbooks, Parquet and Arrow files of made-up numbers into `formats/`."""

import datetime as dt
from pathlib import Path
from typing import Any

import openpyxl
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet
import xlwt

FOLDER = Path(__file__).parent / "formats"
START = dt.datetime(2021, 3, 4, 23, 58)
# One table serves as a recording, as a feature table and as metadata.
COLUMNS: dict[str, list[Any]] = {
    "time": [START + dt.timedelta(minutes=minute) for minute in range(4)],
    "subject": [1, 2, 3, 4],
    "label": ["ill", "well", "ill", "well"],
    "x": [1.234, None, -2.5, 0.1 + 0.7],
}
ROWS = [["A title"], [], list(COLUMNS), *map(list, zip(*COLUMNS.values(), strict=True))]


def xlsx(name: str, stray: bool) -> None:
    book = openpyxl.Workbook()
    sheet = book.create_sheet("Data")
    for row in ROWS:
        sheet.append(row)
    if stray:
        sheet["XFD1048576"] = 1
    book.save(FOLDER / name)


def xls(name: str, stray: bool) -> None:
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    date = xlwt.easyxf(num_format_str="D/M/YY h:mm")
    for row, values in enumerate(ROWS):
        for column, value in enumerate(values):
            sheet.write(row, column, value, date if isinstance(value, dt.datetime) else xlwt.Style.default_style)
    if stray:
        sheet.write(65535, 255, 1)
    book.save(FOLDER / name)


FOLDER.mkdir(exist_ok=True)
xlsx("table.xlsx", stray=False)
xlsx("stray.xlsx", stray=True)
xls("table.xls", stray=False)
xls("stray.xls", stray=True)
table = pa.table(
    {
        **COLUMNS,
        # The same clock times, in a zone that is an hour ahead of UTC.
        "time": pa.array([time - dt.timedelta(hours=1) for time in COLUMNS["time"]], pa.timestamp("us", "Europe/Oslo")),
        "subject": pa.array(COLUMNS["subject"], pa.int8()),
        "label": pa.array(COLUMNS["label"]).dictionary_encode(),
        "nested": [{"a": 1}] * 4,
    }
)
pyarrow.parquet.write_table(table, FOLDER / "table.parquet")
pyarrow.feather.write_feather(table, FOLDER / "table.arrow")
