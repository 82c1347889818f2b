"""The audited workbook."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import polars as pl

from vocqa.arrays import Codes, Floats, distinct
from vocqa.auditing.kinds import KINDS, VERDICTS
from vocqa.auditing.result import AuditResult, clauses
from vocqa.chemistry.compounds import compound
from vocqa.chemistry.rounding import rounded_all
from vocqa.documents.overview import Overview
from vocqa.documents.table_book import TableBook
from vocqa.i18n import Listing, _
from vocqa.observations import time_column
from vocqa.standards import STANDARDS, data
from vocqa.standards.causes import CAUSES, STATUS_NAMES, Status, flag_table


def write_workbook(result: AuditResult, path: Path, progress: Callable[[float], None]) -> None:
    writer = _Writer(path, Overview(result))
    writer.write()
    writer.save(progress)


def _texts(texts: Sequence[object]) -> pl.Series:
    return pl.Series([str(text) for text in texts], dtype=pl.String)


class _Writer(TableBook):
    def __init__(self, path: Path, overview: Overview) -> None:
        super().__init__(path)
        self.overview = overview
        self.result, self.audited, self.hours = overview.result, overview.audited, overview.audited.hours
        self.names = _texts([compound(id) for id in self.hours.compounds])
        self.starts, self.ends = time_column("", self.hours.start), time_column("", self.hours.time)

    def write(self) -> None:
        self._summary()
        self._events()
        self._values()
        self._flags()
        self._upload()
        self._validity()
        self._daily()
        self._totals()
        self._findings()

    def _grid(
        self, headings: Sequence[str], values: Floats, styles: Sequence[str], which: Codes
    ) -> tuple[list[tuple[str, int, pl.Series]], list[Codes]]:
        """A column for each compound, and the styles that `which` picks for their cells."""
        numbers = np.array([self.style(name) for name in styles], np.uint8)[which]
        return [(heading, 13, pl.Series(values[:, at])) for at, heading in enumerate(headings)], list(numbers.T.copy())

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
                sheet.set_row(row, 16 * (len(text.encode("gb18030", "replace")) // 105 + 1))
                row += 1
        sheet.write_string(row + 1, 0, _("Colours"), styles["bold"])
        for place, status in enumerate(Status, row + 1):
            sheet.write_string(place, 1, str(STATUS_NAMES[status]), styles.get(status.id))
        sheet.write_string(place + 1, 1, _("Invalid, on the upload sheet"), styles["rejected"])

    def _events(self) -> None:
        events, names = self.audited.events, self.names.to_list()
        columns = [
            (_("Event"), 7, pl.Series(np.arange(len(events)) + 1)),
            (_("Start"), 17, self.starts.gather([event.first for event in events])),
            (_("End"), 17, self.ends.gather([event.stop - 1 for event in events])),
            (_("Verdict"), 18, _texts(["–" if event.kind == "gap" else VERDICTS[event.verdict] for event in events])),
            (_("Kind"), 22, _texts([KINDS[event.kind] for event in events])),
            (_("Score"), 7, pl.Series(rounded_all(np.array([event.score for event in events]), 0))),
            (_("Compounds"), 30, _texts([Listing((names[at] for at in event.columns), 5) for event in events])),
            (_("Explanation"), 90, _texts([event.text for event in events])),
            (_("Clause"), 34, _texts([clauses(event) for event in events])),
        ]
        self.add_table(_("Events"), columns, [self.style(name) for name in ("wrap", "time", "time", *["wrap"] * 6)])
        self.book.worksheets()[-1].set_default_row(48)  # only Excel fits rows to wrapped text by itself

    def _values(self) -> None:
        """The values as the file had them, in its units."""
        hours, events, event_of = self.hours, self.audited.events, self.audited.event_of
        kinds = {kind: str(name) for kind, name in KINDS.items()}
        reasons: list[list[str]] = [[] for _hour in hours.time]
        rows, columns = np.nonzero(event_of >= 0)
        for key in distinct(rows * len(events) + event_of[rows, columns]).tolist():
            row, number = divmod(key, len(events))
            reasons[row].append(f"#{number + 1} {kinds[events[number].kind]}")
        factors = [
            unit.factor(compound(id), hours.state) for id, unit in zip(hours.compounds, hours.units, strict=True)
        ]
        as_written = hours.values / np.array(factors)
        is_small = np.abs(as_written) < 1e6
        as_written = np.where(is_small & np.not_equal(factors, 1), np.round(as_written.clip(-1e6, 1e6), 8), as_written)
        headings = [f"{name} ({unit})" for name, unit in zip(self.names, hours.units, strict=True)]
        grid, styles = self._grid(headings, as_written, [status.id for status in Status], self.audited.status)
        lead = [(_("Time (end)"), 17, self.ends), (_("Reasons"), 30, _texts(["; ".join(own) for own in reasons]))]
        self.add_table(_("Values"), lead + grid, styles)

    def _upload(self) -> None:
        """The national upload convention: -999 for missing, and rejected values kept but filled pure red."""
        grid, styles = self._grid(
            [f"{name}(ppb)" for name in self.names],
            np.nan_to_num(self.hours.values, nan=-999),
            ["rejected" if status == Status.INVALID else "" for status in Status],
            self.audited.status,
        )
        self.add_table(_("Upload"), [(_("Time"), 20, self.ends.dt.strftime("%Y/%m/%d %H:%M:%S")), *grid], styles)

    def _flags(self) -> None:
        """Every run of values that is not plainly valid, in both standards' codes."""
        status, cause, event_of = self.audited.status, self.audited.screening.cause, self.audited.event_of
        state = (event_of.astype(np.int64) + 1) << 16 | status.astype(np.int64) << 8 | cause
        is_first = (state > 0) & np.vstack([np.ones((1, state.shape[1]), bool), state[1:] != state[:-1]])
        is_last = (state > 0) & np.vstack([state[1:] != state[:-1], np.ones((1, state.shape[1]), bool)])
        (column, first), (_column, last) = np.nonzero(is_first.T), np.nonzero(is_last.T)
        order = np.lexsort((column, first))
        column, first, last = column[order], first[order], last[order]
        each, why, event = status[first, column], cause[first, column], event_of[first, column]
        # The cause is the reason if it gave the status; otherwise the event's kind is.
        reasons = _texts(["", *(c.name for c in CAUSES[1:]), *(KINDS[event.kind] for event in self.audited.events)])
        by_event = (event >= 0) & (np.array([cause.status for cause in CAUSES])[why] != each)
        columns = [
            (_("Compound"), 22, self.names.gather(column)),
            (_("Start"), 17, self.starts.gather(first)),
            (_("End"), 17, self.ends.gather(last)),
            (_("Hours"), 9, pl.Series(last - first + 1)),
            (_("Status"), 9, _texts(list(STATUS_NAMES.values())).gather(each)),
            *((data(id)["name"], 20, pl.Series(flag_table(id)[each, why], dtype=pl.String)) for id in STANDARDS),
            (_("Reason"), 28, reasons.gather(np.where(by_event, len(CAUSES) + event, why))),
            (_("Event"), 8, pl.Series(event + 1).replace(0, None)),
        ]
        self.add_table(_("Flags"), columns)

    def _validity(self) -> None:
        table = self.overview.validity()
        columns = [pl.Series(cells) for cells in zip(*table.rows, strict=True)]
        self.add_table(table.title, list(zip(table.headings, [26, 18, *[12] * 8], columns, strict=True)))

    def _daily(self) -> None:
        daily, count = self.result.daily, len(self.names)
        means = rounded_all(daily["mean"].to_numpy(), 3).reshape(-1, count)
        is_short = ~daily["complete"].to_numpy().reshape(-1, count) & ~np.isnan(means)
        headings = [f"{name} (nmol/mol)" for name in self.names]
        grid, styles = self._grid(headings, means, ["", "suspect"], is_short.view(np.uint8))
        least = self.audited.settings.limits_of("incomplete")["day_hours"]
        note = _("From valid hours. A day in italics has fewer than {hours}.", hours=least)
        self.add_table(_("Daily means"), [(_("Date"), 12, daily["date"][::count]), *grid], styles, note)

    def _totals(self) -> None:
        if any(self.audited.screening.context.is_voc):
            totals, names = self.result.totals, self.overview.total_names()
            columns = [(name, 16, pl.Series(rounded_all(totals[key].to_numpy(), 3))) for key, name in names.items()]
            count = (_("Valid compounds"), 12, totals["compounds"])
            self.add_table(_("Totals and OFP"), [(_("Time (end)"), 17, self.ends), *columns, count])

    def _findings(self) -> None:
        found = self.result.findings
        columns = [
            (_("Rule"), 20, found["rule"]),
            (_("Clause"), 34, found["clause"]),
            (_("Compound"), 22, found["compound"].replace(list(self.hours.compounds), self.names)),
            (_("Start"), 17, found["start"]),
            (_("End"), 17, found["end"]),
            (_("Observed"), 11, pl.Series(rounded_all(found["observed"].to_numpy(), 3))),
            (_("Limit"), 11, pl.Series(rounded_all(found["limit"].to_numpy(), 3))),
            (_("Unit"), 10, found["measure"]),
            (_("Event"), 8, found["event"]),
        ]
        self.add_table(_("Findings"), columns)
