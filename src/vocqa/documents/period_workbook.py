"""The hour and day records as a workbook, with a column for each compound."""

from pathlib import Path

import polars as pl

from vocqa.arrays import Codes
from vocqa.auditing.period_records import PeriodRecords
from vocqa.chemistry.compounds import compound
from vocqa.documents.table_book import TableBook
from vocqa.i18n import _


def write_periods(records: PeriodRecords, tables: dict[str, pl.DataFrame], path: Path) -> None:
    unit, ids = records.unit, records.samples.compounds
    sheets = {
        "hour": (_("Hourly means"), {"value": f"({unit})", "count": _("Count"), "flag": _("Flags")}),
        "day": (_("Daily means"), {"mean": f"({unit})", "max": _("Maximum"), "min": _("Minimum"), "hours": _("Hours")}),
    }
    book = TableBook(path)
    for period, (title, fields) in sheets.items():
        table = tables[period]
        columns = [(_("Time label"), 14, table["label"][:: len(ids)])]
        styles: list[int | Codes] = []
        for at, id in enumerate(ids):
            own = table[at :: len(ids)]
            is_short = (~own["complete"] & own[next(iter(fields))].is_not_null()).to_numpy()
            is_invalid = (own["status"] == "invalid").to_numpy() if "status" in own else False
            numbers = [book.number_style(records.decimals(id), name) for name in ("", "suspect", "invalid")]
            picked = pl.Series(numbers, dtype=pl.UInt8).gather(is_short * 1 + is_invalid * (2 - is_short)).to_numpy()
            for field, heading in fields.items():
                columns.append((f"{compound(id)} {heading}", 13, own[field]))
                styles.append(picked if field in ("value", "mean", "max", "min") else 0)
        note = _(
            "Hours are labelled by their end. Italics mark a mean of too few values; a line through, an invalid one."
        )
        book.add_table(title, columns, styles, note)
    book.save()
