"""What a form is filled from, and the parts that forms share."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from vocqa.chemistry.compounds import listed
from vocqa.chemistry.rounding import rounded, significant
from vocqa.documents.model import Block, Cell, Grid, Paragraph, Section, clean
from vocqa.facts import FACTS, NO, YES, Facts, show_fact
from vocqa.i18n import Text, _
from vocqa.metrology.evaluation import Evaluated
from vocqa.metrology.judging import Judgement, Verdict, shown
from vocqa.metrology.records import substance
from vocqa.metrology.study import Runs

TICK, CROSS, BOX = "√", "×", "□"


@dataclass(eq=False)
class Filling:
    """Without an evaluation, a form is blank but for the facts."""

    standard: str
    facts: Facts = field(default_factory=dict)
    evaluated: Evaluated | None = None
    entries: Sequence[Mapping[str, Any]] = ()  # the visits or repairs that fill a checklist

    def fact(self, id: str) -> str:
        value = self.facts.get(id)
        if id == "date" and value is None and self.evaluated:
            value = self.evaluated.study.last_day
        return clean(show_fact(value))

    def field(self, id: str) -> tuple[object, str]:
        return FACTS[id], self.fact(id)

    @property
    def conditions(self) -> str:
        parts = (f"{self.fact(id) or '____'} {FACTS[id].unit}" for id in ("temperature", "humidity", "pressure"))
        return _(", ").join(parts)

    @cached_property
    def compounds(self) -> list[str]:
        """A blank form lists its standard's compounds, or has three rows without a name."""
        return (
            self.evaluated.study.compounds
            if self.evaluated
            else listed(self.standard) or [" " * at for at in range(1, 4)]
        )

    def runs(self, *tests: str) -> dict[str | None, Runs]:
        """By compound, of the first of these tests that was run."""
        found = (self.evaluated.study.of_test(test) for test in tests) if self.evaluated else ()
        return {compound: runs for (_instrument, compound), runs in next(filter(None, found), {}).items()}

    def period(self, *tests: str) -> tuple[str, str]:
        if not self.evaluated:
            return "", ""
        runs = self.evaluated.study.runs.drop_nulls("time")
        runs = runs.filter(runs["test"].is_in(tests)) if tests else runs
        if runs.is_empty():
            return self.fact("date"), self.fact("date")
        times = runs["time"] if runs["has_clock"].any() else runs["time"].dt.date()
        return show_fact(times.min()), show_fact(times.max())

    def find(self, *ids: str) -> Judgement | None:
        return self.evaluated.find(*ids) if self.evaluated else None

    def column(self, *ids: str) -> dict[str | None, Cell]:
        """A criterion's figure by compound: the one that fails, if there are several."""
        judgement = self.find(*ids)
        verdicts = sorted(judgement.verdicts, key=lambda verdict: verdict.met is False) if judgement else ()
        return {verdict.figure.compound: figure_cell(judgement, verdict) for verdict in verdicts if judgement}


@dataclass(frozen=True)
class Form:
    title: Text
    build: Callable[[Filling], Iterable[Section]]
    source: str = ""  # where a standard prints it. Only those can be had blank.
    file: str = ""  # if it is a document of its own
    numbered_by: str = "record_number"


FORMS: dict[str, Form] = {}


def form(
    id: str, title: Text, source: str = "", is_landscape: bool = False
) -> Callable[[Callable[[Filling], Iterable[Block]]], None]:
    """A form of one section, under its title. One that yields nothing is left out."""

    def register(blocks: Callable[[Filling], Iterable[Block]]) -> None:
        def build(filling: Filling) -> Iterator[Section]:
            if own := list(blocks(filling)):
                yield Section(str(title), [Paragraph(str(title), "title"), *own], is_landscape)

        FORMS[id] = Form(title, build, source)

    return register


def label(text: object, columns: int = 1, rows: int = 1) -> Cell:
    return Cell(clean(text), columns, rows, "label")


def left(text: object, columns: int = 1, rows: int = 1) -> Cell:
    return Cell(clean(text), columns, rows, "left")


def number(value: float | None, decimals: int | None = 3, rows: int = 1) -> Cell:
    """With no `decimals`, to six significant digits."""
    if value is None or not np.isfinite(value):
        return Cell(rows=rows)
    digits = significant(value, 6).normalize() if decimals is None else rounded(value, decimals)
    return Cell(f"{digits:f}" if abs(value) < 1e15 else f"{value:.3g}", rows=rows, style="number")


def figure_cell(judgement: Judgement, verdict: Verdict) -> Cell:
    is_outside = verdict.met is False and judgement.criterion.role != "reference"
    return Cell(shown(verdict.figure.value, judgement.recipe), style="outside" if is_outside else "number")


def titled(judgement: Judgement) -> str:
    return f"{judgement.title}\n({judgement.recipe.unit})" if judgement.recipe.unit else str(judgement.title)


def yes_or_no(answer: bool | None, blank: bool = True) -> str:
    return (f"{YES}{BOX} {NO}{BOX}" if blank else "–") if answer is None else str(YES if answer else NO)


def cells(row: Iterable[object]) -> list[Cell]:
    return [each if isinstance(each, Cell) else Cell(clean(each)) for each in row]


def table(
    widths: Sequence[float], headings: Sequence[Sequence[object]], rows: Iterable[Sequence[object]], least_rows: int = 0
) -> Grid:
    """Short rows are filled with empty cells, and a short table with empty rows."""
    head = [[each if isinstance(each, Cell) else label(each) for each in row] for row in headings]
    body = [cells(row) for row in rows]
    body += [[] for _row in range(least_rows - len(body))]
    grid = Grid(widths, head + body, len(head))
    used = [0] * len(grid.rows)
    for row, _column, cell in grid.placed():
        for down in range(cell.rows):
            used[row + down] += cell.columns
    return Grid(
        widths,
        [[*row, *[Cell()] * (len(widths) - count)] for row, count in zip(grid.rows, used, strict=True)],
        len(head),
    )


def fields(*rows: Sequence[tuple[object, object]], height: float = 0.0) -> Grid:
    """One or two labelled values to a row."""
    built = [
        [cell for name, value in row for cell in (label(name), left(value, 3) if len(row) == 1 else Cell(clean(value)))]
        for row in rows
    ]
    return Grid([22, 28, 22, 28], built, row_height=height)


def signatures(*roles: tuple[object, str]) -> Grid:
    """Each role with its printed name, and room for the signature and the date."""
    line = _("{place}: {cause}")
    signed = [
        left(line.format(place=role, cause=f"{name} ________" if name else "____________")) for role, name in roles
    ]
    dated = [left(line.format(place=_("Date"), cause="____________")) for _role in roles]
    return Grid([1] * len(roles), [signed, dated], row_height=10, is_ruled=False)


def signed(filling: Filling) -> Grid:
    return signatures(filling.field("operator"), filling.field("reviewer"))


def numbered(ids: Iterable[str]) -> Iterator[tuple[list[object], str]]:
    """The leading cells of each compound's row, and its id."""
    return (([place, substance(id)], id) for place, id in enumerate(ids, 1))


def note(text: object) -> Paragraph:
    return Paragraph(clean(text), "note")


def legend(grid: Grid) -> Iterator[Block]:
    """The table, and under it what its asterisks mean."""
    yield grid
    if any(cell.style == "outside" for row in grid.rows for cell in row):
        yield note(_("* Outside the limit."))
