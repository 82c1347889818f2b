"""The workbook that an operator fills in for a protocol."""

from collections.abc import Callable, Sequence
from datetime import date, datetime
from pathlib import Path
from typing import Any

import xlsxwriter

from vocqa.documents.renderers.xlsx import close
from vocqa.facts import GROUPS, LISTS, NO, YES, Fact, Facts, show_fact
from vocqa.i18n import Text, _
from vocqa.metrology.judging import described
from vocqa.metrology.protocols import Protocol
from vocqa.metrology.records import AMOUNTS, INSTRUCTIONS, NUMBER_FIELDS, OF_NO_COMPOUND, TESTS, TEXT_FIELDS, substance
from vocqa.metrology.sheets import INTERNAL_STANDARDS, SHEETS, Row, Sheet

Fill = Callable[[Sheet, Row, str], object]  # a field's value in a row or run, for a simulated example

_UNITS = {"rt": "min", "width": "min", "temperature": "°C", "pressure": "kPa", "uncertainty": "%", "rate": "µg/min"}
_UNITS |= {"gas_flow": "L/min", "diluent_flow": "L/min"}
_WORDS = {
    "start": Text("Start"),
    "end": Text("End"),
    "sample": Text("Sample port"),
    "calibration": Text("Calibration port"),
}
_STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 15},
    "wrap": {"text_wrap": True, "valign": "top"},
    "heading": {
        "bold": True,
        "bg_color": "#E8ECF1",
        "border": 1,
        "border_color": "#B9C2CC",
        "text_wrap": True,
        "valign": "vcenter",
    },
    "number": {"bg_color": "#FFFDF0", "border": 1, "border_color": "#DDE2E8"},
}
_STYLES |= {
    name: _STYLES["number"] | {"num_format": format, "align": "left"}
    for name, format in (("text", "@"), ("date", "yyyy-mm-dd"), ("time", "yyyy-mm-dd hh:mm"))
}


class Template:
    def __init__(self, protocol: Protocol, compounds: Sequence[str], facts: Facts, fill: Fill | None = None) -> None:
        self.protocol, self.compounds, self.facts, self.fill = protocol, compounds, facts, fill

    def write(self, path: Path) -> None:
        self.book = xlsxwriter.Workbook(path, {"in_memory": True})
        self.book.set_properties({"created": datetime(2026, 1, 1)})  # so that the same template is the same file
        self.styles = {name: self.book.add_format(style) for name, style in _STYLES.items()}
        self._instructions()
        self._facts()
        for sheet in (SHEETS[name] for name in self.protocol.sheets):
            page = self.book.add_worksheet(str(TESTS[sheet.test]))
            (self._by_compound if sheet.series is None else self._by_time)(page, sheet)
        for name in (name for name in self.protocol.facts if name in LISTS):
            self._list(name)
        close(self.book)

    def _put(self, page: Any, row: int, column: int, value: object, style: str) -> None:
        if value is None or value == "":
            page.write_blank(row, column, None, self.styles[style])
        elif isinstance(value, date):
            page.write_datetime(row, column, value, self.styles[style])
        elif isinstance(value, int | float) and not isinstance(value, bool):
            page.write_number(row, column, value, self.styles[style])
        else:
            page.write_string(row, column, show_fact(value), self.styles[style])

    def _instructions(self) -> None:
        page, protocol = self.book.add_worksheet(str(INSTRUCTIONS)), self.protocol
        page.set_column(0, 0, 34)
        page.set_column(1, 1, 100)
        page.hide_gridlines(2)
        page.set_landscape()
        page.fit_to_pages(1, 0)
        self._put(page, 0, 0, f"{protocol.title} · {protocol.clause}", "title")
        general = _(
            "Fill in the tinted cells. Leave empty what was not measured, and add rows or columns for more. "
            "Keep the sheets' names and the headings. ND counts as 0."
        )
        command = f"vocqa evaluate {protocol.id} FILE --out DIR" + " --standard cnemc-2019" * (
            protocol.standard == "cnemc-2019"
        )
        rows: list[tuple[object, object]] = [
            (_("Simulated data"), _("This is an example. Nothing in it was measured."))
        ] * bool(self.fill)
        rows += [(_("How to fill it in"), general), (_("Then run"), command)]
        rows += [
            (_("Note"), _("Amounts are as carbon. The levels are those of Type I; change them to those of your gases."))
        ] * protocol.as_carbon
        rows += [("", ""), *((TESTS[SHEETS[name].test], SHEETS[name].hint) for name in protocol.sheets), ("", "")]
        rows += [(each.title, each.limit) for each in map(described, protocol.criteria) if each.criterion.has_limit]
        for row, texts in enumerate(rows, 2):
            page.set_row(
                row,
                16
                * max(
                    len(str(text).encode("gb18030")) // width + 1 for text, width in zip(texts, (33, 95), strict=True)
                ),
            )
            for column, text in enumerate(texts):
                self._put(page, row, column, str(text), "wrap")

    def _answer(self, page: Any, row: int, column: int, fact: Fact, value: object) -> None:
        self._put(page, row, column, value, fact.kind if fact.kind in self.styles else "text")
        if choices := fact.choices or ((str(YES), str(NO)) if fact.kind == "yes-no" else ()):
            page.data_validation(row, column, row, column, {"validate": "list", "source": list(choices)})

    def _facts(self) -> None:
        page = self.book.add_worksheet(_("Basic information"))
        page.set_column(0, 0, 62)
        page.set_column(1, 1, 44)
        page.fit_to_pages(1, 0)
        asked = {id: fact for group in self.protocol.facts for id, fact in GROUPS.get(group, {}).items()}
        for row, (id, fact) in enumerate(asked.items()):
            self._put(page, row, 0, str(fact), "heading")
            self._answer(page, row, 1, fact, self.facts.get(id))

    def _list(self, name: str) -> None:
        title, columns = LISTS[name]
        page, given = self.book.add_worksheet(str(title)), self.facts.get(name, [])
        page.set_column(0, len(columns) - 1, 26)
        for column, (id, fact) in enumerate(columns.items()):
            self._put(page, 0, column, str(fact), "heading")
            for row in range(len(given) + 8):
                self._answer(page, row + 1, column, fact, given[row].get(id) if row < len(given) else None)

    def _heading(self, sheet: Sheet, field: str, run: object = "") -> str:
        name = (TEXT_FIELDS | NUMBER_FIELDS | {"time": Text("Time")})[field]
        is_amount = field in AMOUNTS and sheet.test not in OF_NO_COMPOUND
        unit = (
            "nmol/mol" if is_amount else "µg/min" if field == "added" and sheet.test == "curve" else _UNITS.get(field)
        )
        return " ".join(filter(None, (str(name), str(run), unit and f"({unit})")))

    def _cell(self, page: Any, row: int, column: int, sheet: Sheet, known: Row, field: str) -> None:
        value: Any = known.get(field) if field in known or not self.fill else self.fill(sheet, known, field)
        if field in ("compound", "internal", "test", "condition") and value:
            value = str(
                TESTS[value]
                if field == "test"
                else _WORDS.get(value, value)
                if field == "condition"
                else substance(value)
            )
        self._put(page, row, column, value, "time" if field == "time" else "text" if field in TEXT_FIELDS else "number")

    def _by_compound(self, page: Any, sheet: Sheet) -> None:
        ids = [*self.compounds, *INTERNAL_STANDARDS * ("internal" in sheet.columns)]
        rows = sheet.rows or [{"compound": id} for id in ids]
        own = sheet.columns if sheet.rows else ("compound", *sheet.columns)
        # Each field's runs stand together, so that a block can be pasted.
        is_numbered = len(sheet.runs) > 1 or bool(sheet.above)
        columns: list[tuple[str, str, Row]] = [(field, "", {}) for field in own]
        columns += [
            (field, str(number) * is_numbered, run)
            for field in sheet.readings
            for number, run in enumerate(sheet.runs, 1)
        ]
        top = len(sheet.above)
        for column, (field, number, run) in enumerate(columns):
            page.set_column(
                column, column, 26 if field in ("compound", "internal") else 17 if top or field == "time" else 14
            )
            self._put(page, top, column, self._heading(sheet, field, number), "heading")
            for row, name in enumerate(sheet.above):
                if not column:
                    self._put(page, row, 0, self._heading(sheet, name), "heading")
                elif number and field == sheet.readings[0]:
                    self._cell(page, row, column, sheet, run, name)
            for row, known in enumerate(rows, top + 1):
                self._cell(page, row, column, sheet, known | run | {"number": number}, field)
            if field == "internal":
                # A name may hold a comma, so the list is the cells of the standards' own rows.
                source = f"=$A${top + len(self.compounds) + 2}:$A${top + len(ids) + 1}"
                page.data_validation(top + 1, column, top + len(rows), column, {"validate": "list", "source": source})
        page.set_row(top, 32)
        page.freeze_panes(top + 1, 1)

    def _by_time(self, page: Any, sheet: Sheet) -> None:
        series = sheet.series or [(id, "measured") for id in self.compounds]
        lead = ("time", *sheet.columns)
        page.set_column(0, len(lead) + len(series), 17)
        page.set_row(0, 48)
        page.freeze_panes(1, 1)
        for column, field in enumerate(lead):
            self._put(page, 0, column, self._heading(sheet, field), "heading")
        for column, (id, field) in enumerate(series, len(lead)):
            self._put(
                page,
                0,
                column,
                f"{substance(id)} {'(nmol/mol)' if field == 'measured' else self._heading(sheet, field)}",
                "heading",
            )
        for row, known in enumerate(sheet.rows if self.fill else sheet.rows[:25], 1):
            for column, field in enumerate(lead):
                self._cell(page, row, column, sheet, known, field)
            for column, (id, field) in enumerate(series, len(lead)):
                self._cell(page, row, column, sheet, known | {"compound": id}, field)
        if sheet.columns:
            source = [str(TESTS[test]) for test in ("air", "check", "blank", "curve")]
            page.data_validation(1, 1, 500, 1, {"validate": "list", "source": source})
