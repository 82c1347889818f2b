"""The audited workbook."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from vocqa.arrays import Floats
from vocqa.auditing.kinds import KINDS, VERDICTS
from vocqa.auditing.result import AuditResult, clauses
from vocqa.chemistry.compounds import compound
from vocqa.documents.overview import Overview, Table, shown
from vocqa.i18n import Listing, _
from vocqa.standards import STANDARDS, data
from vocqa.standards.causes import CAUSES, STATUS_NAMES, Status, flag_table

_MOST_ROWS = 1_048_000
_STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 15},
    "bold": {"bold": True, "valign": "top"},
    "wrap": {"text_wrap": True, "valign": "top"},
    "heading": {"bold": True, "bg_color": "#E8ECF1", "bottom": 1, "text_wrap": True, "valign": "vcenter"},
    "time": {"num_format": "yyyy-mm-dd hh:mm", "align": "left", "valign": "top"},
    "date": {"num_format": "yyyy-mm-dd", "align": "left"},
    # Italics and a line through, so that colour is never the only sign.
    "suspect": {"bg_color": "#FFE699", "italic": True},
    "invalid": {"bg_color": "#F4B6B6", "font_strikeout": True},
    "missing": {"bg_color": "#E3E3E3"},
    "rejected": {"bg_color": "#FF0000"},
}


def write_workbook(result: AuditResult, path: Path, progress: Callable[[float], None]) -> None:
    book = xlsxwriter.Workbook(path, {"constant_memory": True, "tmpdir": path.parent, "use_zip64": True})
    _Writer(book, Overview(result), progress).write()
    try:
        book.close()
    except FileCreateError as error:
        raise error.args[0] from None


class _Writer:
    def __init__(self, book: Any, overview: Overview, progress: Callable[[float], None]) -> None:
        self.book, self.overview, self.progress = book, overview, progress
        self.result, self.audited, self.hours = overview.result, overview.audited, overview.audited.hours
        self.styles = {name: book.add_format(style) for name, style in _STYLES.items()}
        self.names = [str(compound(id)) for id in self.hours.compounds]
        self.starts, self.ends = self.hours.start.tolist(), self.hours.time.tolist()

    def write(self) -> None:
        self._summary()
        self._table(self._events(), [7, 17, 17, 16, 22, 7, 30, 90, 30], wrap=True)
        self._values()
        self._table(self._flags(), [22, 17, 17, 7, 9, 18, 14, 28, 7])
        self._upload()
        self._table(self.overview.validity(), [26, 18, *[12] * 8])
        self._daily()
        self._totals()
        self._table(self._findings(), [20, 34, 22, 17, 17, 11, 11, 10, 7])

    def _put(self, sheet: Any, row: int, cells: Iterable[object], style: Any = None) -> None:
        """Text is always written as text, so that nothing from a user's file becomes a formula or a link."""
        for column, cell in enumerate(cells):
            if isinstance(cell, str):
                sheet.write_string(row, column, cell, style)
            elif isinstance(cell, date):
                sheet.write_datetime(row, column, cell, self.styles["time" if isinstance(cell, datetime) else "date"])
            elif isinstance(cell, int | float | Decimal):
                sheet.write_number(row, column, cell, style)

    def _sheet(self, name: str, headings: Sequence[str], widths: Sequence[int], frozen_columns: int = 0) -> Any:
        sheet = self.book.add_worksheet(name)
        for column, width in enumerate(widths):
            sheet.set_column(column, column, width)
        sheet.set_row(0, 32)
        sheet.freeze_panes(1, frozen_columns)
        sheet.set_landscape()
        sheet.set_paper(9)
        sheet.repeat_rows(0)
        if len(headings) < 14:
            sheet.fit_to_pages(1, 0)
        self._put(sheet, 0, headings, self.styles["heading"])
        return sheet

    def _table(self, table: Table, widths: Sequence[int], wrap: bool = False) -> None:
        sheet, rows, number = self._sheet(table.title, table.headings, widths), iter(table.rows), 0
        for number, row in enumerate(islice(rows, _MOST_ROWS), 1):
            self._put(sheet, number, row, self.styles["wrap"] if wrap else None)
        sheet.autofilter(0, 0, number, len(table.headings) - 1)
        if next(rows, None):
            self._put(sheet, number + 1, [_("The sheet is full. The CSV and Parquet outputs hold every row.")])

    def _summary(self) -> None:
        overview, sheet, styles = self.overview, self.book.add_worksheet(_("Summary")), self.styles
        sheet.set_column(0, 0, 24)
        sheet.set_column(1, 1, 110)
        sheet.hide_gridlines(2)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.write_string(0, 0, overview.title, styles["title"])
        blocks = [(_("Verdict"), overview.verdict()), *((name, [value]) for name, value in overview.facts())]
        blocks += [(title, texts) for _kind, title, texts in overview.notes()]
        if top := [f"{rank}. {name}: {potential} µg/m³" for rank, name, potential in overview.top_ozone_formers().rows]:
            blocks.append((_("Top ten in ozone formation potential"), [*top, overview.state()]))
        row = 2
        for title, texts in blocks:
            sheet.write_string(row, 0, title, styles["bold"])
            for text in texts:
                sheet.write_string(row, 1, text, styles["wrap"])
                row += 1
        sheet.write_string(row + 1, 0, _("Colours"), styles["bold"])
        for place, status in enumerate(Status, row + 1):
            sheet.write_string(place, 1, str(STATUS_NAMES[status]), styles.get(status.id))

    def _events(self) -> Table:
        headings = [_("Event"), _("Start"), _("End"), _("Verdict"), _("Kind"), _("Score"), _("Compounds")]
        rows = (
            [
                number,
                self.starts[event.first],
                self.ends[event.stop - 1],
                str(VERDICTS[event.verdict]),
                str(KINDS[event.kind]),
                shown(event.score, 0),
                str(Listing((self.names[at] for at in event.columns), 5)),
                str(event.text),
                clauses(event),
            ]
            for number, event in enumerate(self.audited.events, 1)
        )
        return Table(_("Events"), [*headings, _("Explanation"), _("Clause")], rows)

    def _grid(
        self, sheet: Any, values: Floats, styles: list[Any], lead: Callable[[int], list[object]], done: float
    ) -> None:
        for row in range(len(values)):
            self._put(sheet, row + 1, leading := lead(row))
            cells = zip(values[row].tolist(), self.audited.status[row].tolist(), strict=True)
            for column, (value, status) in enumerate(cells, len(leading)):
                if value == value:
                    sheet.write_number(row + 1, column, value, styles[status])
                else:
                    sheet.write_blank(row + 1, column, None, styles[status])
            if row % 200 == 199:
                self.progress(done + 0.4 * row / len(values))

    def _values(self) -> None:
        """The values as the file had them, in its units."""
        hours, events, event_of = self.hours, self.audited.events, self.audited.event_of
        factors = [
            unit.factor(compound(id), hours.state) for id, unit in zip(hours.compounds, hours.units, strict=True)
        ]
        headings = [f"{name} ({unit})" for name, unit in zip(self.names, hours.units, strict=True)]
        sheet = self._sheet(_("Values"), [_("Time (end)"), _("Reasons"), *headings], [17, 30, *[13] * len(headings)], 1)
        kinds = {kind: str(name) for kind, name in KINDS.items()}

        def lead(row: int) -> list[object]:
            numbers = np.unique(event_of[row][event_of[row] >= 0])
            return [
                self.ends[row],
                "; ".join(f"#{number + 1} {kinds[events[number].kind]}" for number in numbers) or None,
            ]

        as_written = hours.values / np.array(factors)
        is_small = np.abs(as_written) < 1e6
        as_written = np.where(is_small & np.not_equal(factors, 1), np.round(as_written.clip(-1e6, 1e6), 8), as_written)
        self._grid(sheet, as_written, [self.styles.get(status.id) for status in Status], lead, 0.0)

    def _upload(self) -> None:
        """The national upload convention: -999 for missing, and rejected values kept but filled pure red."""
        headings = [_("Time"), *(f"{name}(ppb)" for name in self.names)]
        sheet = self._sheet(_("Upload"), headings, [20, *[13] * len(self.names)], 1)
        styles = [self.styles["rejected"] if status == Status.INVALID else None for status in Status]
        values = np.nan_to_num(self.hours.values, nan=-999)
        self._grid(sheet, values, styles, lambda row: [f"{self.ends[row]:%Y/%m/%d %H:%M:%S}"], 0.4)

    def _flags(self) -> Table:
        """Every run of values that is not plainly valid, in both standards' codes."""
        status, cause, event_of = self.audited.status, self.audited.screening.cause, self.audited.event_of
        state = (event_of.astype(np.int64) + 1) << 16 | status.astype(np.int64) << 8 | cause
        is_first = (state > 0) & np.vstack([np.ones((1, state.shape[1]), bool), state[1:] != state[:-1]])
        is_last = (state > 0) & np.vstack([state[1:] != state[:-1], np.ones((1, state.shape[1]), bool)])
        (column, first), (_column, last) = np.nonzero(is_first.T), np.nonzero(is_last.T)
        names = {each: str(name) for each, name in STATUS_NAMES.items()}

        def rows() -> Iterator[list[object]]:
            for run in np.lexsort((column, first)):
                at, row = int(column[run]), int(first[run])
                each, why, event = Status(status[row, at]), cause[row, at], int(event_of[row, at])
                reason = CAUSES[why].name if why else None
                if event >= 0 and CAUSES[why].status != each:
                    reason = KINDS[self.audited.events[event].kind]
                codes = [str(flag_table(standard)[each, why]) for standard in STANDARDS]
                span = [self.starts[row], self.ends[last[run]], int(last[run]) - row + 1]
                yield [self.names[at], *span, names[each], *codes, str(reason or ""), event + 1 or None]

        headings = [_("Compound"), _("Start"), _("End"), _("Hours"), _("Status")]
        headings += [*(data(standard)["name"] for standard in STANDARDS), _("Reason"), _("Event")]
        return Table(_("Flags"), headings, rows())

    def _daily(self) -> None:
        headings = [_("Date"), *(f"{name} (nmol/mol)" for name in self.names)]
        sheet = self._sheet(_("Daily means"), headings, [12, *[13] * len(self.names)], 1)
        row = 0
        for index, (day, mean, is_complete) in enumerate(
            self.result.daily.select("date", "mean", "complete").iter_rows()
        ):
            row, column = divmod(index, len(self.names))
            if not column:
                self._put(sheet, row + 1, [day])
            if mean is not None:
                sheet.write_number(row + 1, column + 1, shown(mean, 3), None if is_complete else self.styles["suspect"])
        least = self.audited.settings.limits_of("incomplete")["day_hours"]
        self._put(sheet, row + 3, [_("From valid hours. A day in italics has fewer than {hours}.", hours=least)])

    def _totals(self) -> None:
        if not any(self.audited.screening.context.is_voc):
            return
        names = self.overview.total_names()
        rows = (
            [time, *(shown(value, 3) for value in values), count]
            for time, *values, count in self.result.totals.select("time", *names, "compounds").iter_rows()
        )
        headings = [_("Time (end)"), *names.values(), _("Valid compounds")]
        self._table(Table(_("Totals and OFP"), headings, rows), [17, *[16] * len(headings)])

    def _findings(self) -> Table:
        headings = [_("Rule"), _("Clause"), _("Compound"), _("Start"), _("End"), _("Observed"), _("Limit")]
        names = dict(zip(self.hours.compounds, self.names, strict=True))
        rows = (
            [rule, clause, names[id], start, end, shown(observed, 3), shown(limit, 3), *rest]
            for rule, clause, id, start, end, observed, limit, *rest in self.result.findings.iter_rows()
        )
        return Table(_("Findings"), [*headings, _("Unit"), _("Event")], rows)
