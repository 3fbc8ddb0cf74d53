"""Excel workbooks. Each sheet is written out as text, so that every table format can also come as one."""

import csv
import datetime
from typing import Any

from neuroselect.errors import InputError
from pipelines.readers.base import Upload, listed
from pipelines.readers.channels import find
from pipelines.readers.files import File, is_workbook


def as_text(upload: Upload) -> list[File]:
    """The upload's files, with each workbook's sheets in its place."""
    return [sheet for file in upload.files for sheet in (_sheets(file, upload) if is_workbook(file) else [file])]


def _sheets(file: File, upload: Upload) -> list[File]:
    import openpyxl

    sheets, values = {}, 0
    with file.path.open("rb") as stream:
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
        for number, sheet in enumerate(book.worksheets):
            sheet.reset_dimensions()  # writers often state them wrongly
            path = upload.scratch / f"sheet-{upload.files.index(file)}-{number}"
            with path.open("w", encoding="utf-8", newline="") as text:
                writer = csv.writer(text, delimiter="\t")
                width = 0
                for row in sheet.iter_rows(values_only=True):
                    width = max(width, len(row))
                    values += width + 1
                    upload.limits.check("values", 8 * values)  # a cell costs far more than a binary sample
                    if any(cell is not None for cell in row):
                        writer.writerow([*map(_text, row), *[""] * (width - len(row))])
            if path.stat().st_size:
                sheets[sheet.title] = path
    files = [File(file.name if len(sheets) == 1 else f"{file.name} ({title})", path) for title, path in sheets.items()]
    return _chosen(files, list(sheets), upload) if len(files) > 1 else files


def _chosen(files: list[File], titles: list[str], upload: Upload) -> list[File]:
    """One sheet of signal, and the short ones, which may hold its events."""
    largest = max(file.size for file in files)
    long = [i for i, file in enumerate(files) if file.size > largest / 5]
    wanted = upload.options.variable
    chosen = find(titles, wanted) if wanted else long[0] if len(long) == 1 else None
    if chosen is None:
        raise InputError(
            f"The workbook has the sheets {listed(titles)}. Name the one with the EEG as `variable`.", ("variable",)
        )
    return [file for i, file in enumerate(files) if i == chosen or file.size < files[chosen].size / 5]


def _text(cell: Any) -> str:
    if isinstance(cell, datetime.datetime | datetime.time):
        return cell.isoformat(timespec="microseconds")
    return "" if cell is None else " ".join(str(cell).splitlines())
