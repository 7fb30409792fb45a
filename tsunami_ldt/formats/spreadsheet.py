"""CSV files that are safe to open in a spreadsheet."""

import csv
import io
from collections.abc import Iterable, Mapping
from typing import Any


def as_text(text: str) -> str:
    """With a quote before what a spreadsheet would run as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")) else text


def table_text(rows: Iterable[Mapping[str, Any]], digits: int = 8) -> str:
    """The first row's keys are the header. None is an empty cell."""

    def cell(value: Any) -> Any:
        if isinstance(value, float):
            return f"{value:.{digits}g}"
        return as_text(value) if isinstance(value, str) else value

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for number, row in enumerate(rows):
        if not number:
            writer.writerow(map(cell, row))
        writer.writerow(map(cell, row.values()))
    return text.getvalue()
