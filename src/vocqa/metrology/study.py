"""The runs and facts of one evaluation, and the figures that are asked of them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from functools import cached_property, partial
from typing import Any, Literal, TypeVar

import numpy as np
import polars as pl

from vocqa.arrays import Floats, mean
from vocqa.chemistry.compounds import NMHC
from vocqa.chemistry.names import ids_of
from vocqa.chemistry.reactivity import top_ozone_formers
from vocqa.facts import FACTS, Facts
from vocqa.i18n import Listing, Text
from vocqa.metrology.protocols import Criterion, Needs, Protocol
from vocqa.metrology.records import NUMBER_FIELDS, Hourly, substance
from vocqa.metrology.statistics import UndefinedError
from vocqa.observations import Note, NoteKind
from vocqa.settings import Settings
from vocqa.standards import data
from vocqa.standards.causes import Status

SAME_LEVEL = 0.02
PAUSE = timedelta(minutes=150)  # runs further apart are not in a row
_AROMATICS = ("benzene", "toluene", "ethylbenzene", "m/p-xylene", "m-xylene", "p-xylene", "o-xylene")


@dataclass(frozen=True)
class Figure:
    """With a `problem`, it is shown but not judged."""

    value: float | None
    compound: str | None = None
    level: float | None = None
    instrument: str | None = None
    condition: str | None = None
    time: datetime | None = None  # of the run that gave it, where one did
    problem: Text | None = None
    partner: str | None = None  # the other compound of a pair
    within: float | None = None  # its own limit, where that depends on its level


class NotApplicableError(UndefinedError):
    """This instrument has no such figure."""


class Runs:
    """Some rows of the runs table, in their order."""

    def __init__(self, frame: pl.DataFrame) -> None:
        self.frame = frame

    def __len__(self) -> int:
        return self.frame.height

    def __getitem__(self, name: str) -> Floats:
        return self.frame[name].to_numpy()

    def first(self, name: str) -> Any:
        return next((value for value in self.frame[name] if value is not None), None)

    def having(self, *names: str) -> "Runs":
        """The runs with all these numbers."""
        kept = self.frame
        for name in names:
            kept = kept[np.flatnonzero(kept[name].is_not_null())] if kept[name].has_nulls() else kept
            if kept.is_empty():
                raise UndefinedError(
                    Text("“{field}” is not given", field=NUMBER_FIELDS.get(name, NUMBER_FIELDS["area"]))
                )
        return self if kept is self.frame else Runs(kept)

    def by(self, *names: str) -> dict[tuple[Any, ...], "Runs"]:
        return {key: Runs(part) for key, part in self.frame.partition_by(*names, as_dict=True).items()}

    def means_by(self, key: str, name: str) -> tuple[Floats, Floats]:
        """Each distinct value of a column, rising, and the mean of another column there."""
        keys, which = np.unique(self[key], return_inverse=True)
        return keys, np.bincount(which, self[name]) / np.bincount(which)

    def lacking(self, needs: Needs) -> Text | None:
        if len(self) < needs.runs:
            return Text("{count} runs of the {least} needed", count=len(self), least=needs.runs)
        key = "day" if needs.days else "level"
        if not needs.days and not needs.levels:
            return None
        distinct, counts = np.unique(self[key][~np.isnan(self[key])], return_counts=True)
        if len(distinct) < needs.levels:
            return Text("{count} levels of the {least} needed", count=len(distinct), least=needs.levels)
        if needs.days and not len(distinct):
            return Text("the runs have no dates")
        if needs.days and (in_a_row := _longest_streak(distinct)) < needs.days:
            return Text("{count} days in a row of the {least} needed", count=in_a_row, least=needs.days)
        if (counts >= needs.injections).sum() < max(needs.days, needs.levels):
            return Text("fewer than {least} runs at each level or on each day", least=needs.injections)
        return None


def prepared(runs: pl.DataFrame) -> pl.DataFrame:
    """With each run's `day`, its `level`, and its `response`: the area, or in a test without areas, the amount.

    The points of a compound's curves have their `curve`'s number.
    """
    keys = ["instrument", "test", "compound"]
    # A diluter gives a slightly different amount each time. Those within 2 % of the next are one level.
    is_new = (pl.col("nominal") > (1 + SAME_LEVEL) * pl.col("nominal").shift()).fill_null(False)
    levels = runs.select(*keys, "nominal").drop_nulls("nominal").unique().sort("nominal")
    levels = levels.with_columns(level=is_new.cum_sum().over(keys))
    levels = levels.with_columns(level=pl.col("nominal").mean().over(*keys, "level").round_sig_figs(12))
    runs = runs.join(levels, on=[*keys, "nominal"], how="left", nulls_equal=True, maintain_order="left").with_columns(
        day=pl.coalesce(pl.col("time").dt.date().cast(pl.Float64), "day"),
        response=pl.when(pl.col("area").is_not_null().any().over(keys)).then("area").otherwise("measured"),
    )
    return runs.with_columns(curve=_curve_numbers(runs))


def _curve_numbers(runs: pl.DataFrame) -> pl.Series:
    """A curve ends at a day without a point, or at a pause after which its levels are run again."""
    numbers = pl.Series([None] * len(runs), dtype=pl.Int64)
    points = runs.select("test", "compound", "time", "day", "level").with_row_index("at").filter(test="curve")
    if points.is_empty():
        return numbers
    points = points.with_columns(
        stretch=(pl.col("day").diff() > 1).fill_null(False).cum_sum().over("compound"),
        after_pause=(pl.col("time").diff() > PAUSE).fill_null(False).over("compound"),
        has_levels=pl.col("level").n_unique().over("compound") > 2,
    )
    paused = points.filter(pl.col("after_pause").any().over("compound", "stretch"))
    redraws = [at for own in paused.partition_by("compound", "stretch") for at in _redraws(own)]
    is_redraw = pl.col("at").is_in(redraws)
    # An internal standard has one level, so it follows the compounds of its injections.
    follows = ~pl.col("has_levels") & pl.col("after_pause") & is_redraw.any().over("time")
    is_new = is_redraw | follows | (pl.col("stretch").diff() > 0).fill_null(False).over("compound")
    points = points.with_columns(is_new=is_new).with_columns(curve=pl.col("is_new").cum_sum().over("compound"))
    return numbers.scatter(points["at"], points["curve"].cast(pl.Int64))


def _redraws(points: pl.DataFrame) -> Iterator[int]:
    """Where the levels turn back, and at least three come again. One point that is run again is no new curve."""
    levels, first = points["level"].to_numpy(), 0
    for at in points["after_pause"].arg_true():
        turns_back = (levels[at] - levels[at - 1]) * (levels[at - 1] - levels[first]) < 0
        if turns_back and len(np.intersect1d(levels[first:at], levels[at:])) > 2:
            first = at
            yield points["at"][at]


# Of blanks in a row, the earlier ones only flush the system. Without times, all are in a row.
ENDS_A_SERIES = (pl.col("time").shift(-1) - pl.col("time") > PAUSE).fill_null(False) | (
    pl.int_range(pl.len()) == pl.len() - 1
)


def _longest_streak(days: Floats) -> int:
    return int(np.unique(days - np.arange(len(days)), return_counts=True)[1].max())


Scope = Literal["compound", "instrument", "found"]  # who is owed the figure: each of these, or whoever has it
Compute = Callable[["Study", Criterion], Iterable[Figure]]
OfRuns = Callable[[Runs, "Study", Criterion], float | Figure]


@dataclass(frozen=True)
class Recipe:
    title: Text
    unit: str
    decimals: int | None  # None shows five significant digits
    compute: Compute
    scope: Scope = "compound"
    advice: Text | None = None  # what to do when it fails
    is_uncertainty: bool = False


RECIPES: dict[str, Recipe] = {}
AnyCompute = TypeVar("AnyCompute", bound=Compute)


def figure(id: str, title: Text, unit: str, decimals: int | None, **options: Any) -> Callable[[AnyCompute], AnyCompute]:
    def register(compute: AnyCompute) -> AnyCompute:
        RECIPES[id] = Recipe(title, unit, decimals, compute, **options)
        return compute

    return register


def attempt(compute: Callable[[], float | Figure]) -> Figure:
    """The figure, or why there is none."""
    try:
        with np.errstate(all="ignore"):
            found = compute()
    except UndefinedError as error:
        return Figure(None, problem=error.reason)
    found = found if isinstance(found, Figure) else Figure(float(found))
    if found.value is not None and not np.isfinite(found.value):
        return Figure(None, problem=Text("the numbers are too large"))
    return found


def each(*needed: str, by: tuple[str, ...] = ()) -> Callable[[OfRuns], Compute]:
    """A figure of each instrument's and compound's runs that have these numbers, and `by` level or condition."""

    def wrap(of_runs: OfRuns) -> Compute:
        def compute(study: Study, criterion: Criterion) -> Iterator[Figure]:
            def one(runs: Runs) -> Figure:
                runs = runs.having(*needed)
                found = attempt(lambda: of_runs(runs, study, criterion))
                return replace(found, problem=runs.lacking(criterion.needs) or found.problem)

            for (instrument, compound, *rest), runs in study.groups(criterion, by).items():
                keys = dict(zip(by, rest, strict=True))
                yield replace(attempt(partial(one, runs)), instrument=instrument, compound=compound, **keys)

        return compute

    return wrap


@dataclass(eq=False)
class Study:
    protocol: Protocol
    runs: pl.DataFrame  # `prepared`
    facts: Facts
    settings: Settings
    hourly: Hourly | None = None
    notes: list[Note] = field(default_factory=list)
    _figures: dict[str, list[Figure]] = field(default_factory=dict)
    _groups: dict[object, dict[tuple[Any, ...], Runs]] = field(default_factory=dict)

    def note(self, kind: NoteKind, topic: str, text: Text) -> None:
        if not any(note.topic == topic for note in self.notes):
            self.notes.append(Note(kind, topic, text))

    def fact_or_default(self, id: str) -> float:
        """For the numbers that the protocol's standard has a default of."""
        default = float(data(f"protocols/{self.protocol.standard}")["defaults"][id])
        if id not in self.facts:
            self.note("assumed", id, Text("{name} is taken as {value}.", name=FACTS[id], value=default))
        return abs(float(self.facts.get(id, default)))

    @cached_property
    def tests(self) -> set[str]:
        return set(self.runs["test"].unique())

    def test_of(self, criterion: Criterion) -> str | None:
        return next((test for test in criterion.tests if test in self.tests), None)

    def of_test(self, test: str | None, by: tuple[str, ...] = ()) -> dict[tuple[Any, ...], Runs]:
        """By instrument, compound and these columns."""
        if (test, by) not in self._groups:
            self._groups[test, by] = Runs(self.runs.filter(test=test or "")).by("instrument", "compound", *by)
        return self._groups[test, by]

    def groups(self, criterion: Criterion, by: tuple[str, ...] = ()) -> dict[tuple[Any, ...], Runs]:
        """The runs that a criterion is about. Internal standards are no analytes."""
        wanted = criterion.compound or (NMHC if self.protocol.as_carbon else "")
        return {
            key: runs
            for key, runs in self.of_test(self.test_of(criterion), by).items()
            if key[1] is None or (substance(key[1]).group != "internal" and wanted in ("", key[1]))
            if not criterion.span or span_of(runs.first("nominal"), self.nmhc_type) == criterion.span
        }

    def figures(self, criterion: Criterion) -> list[Figure]:
        """Raises UndefinedError if the figure is missing as a whole."""
        key = criterion.model_dump_json(include={"figure", "tests", "needs", "compound", "span", "options"})
        if key not in self._figures:
            self._figures[key] = list(RECIPES[criterion.figure].compute(self, criterion))
        return self._figures[key]

    @cached_property
    def compounds(self) -> list[str]:
        """Those that the instrument reports, in the catalogue's order."""
        ids = self.runs["compound"].drop_nulls().unique(maintain_order=True).to_list()
        if self.hourly and self.protocol.takes_hours:
            ids = list(self.hourly.hours.compounds)
        return sorted((id for id in ids if substance(id).group != "internal"), key=lambda id: substance(id).order)

    @cached_property
    def instruments(self) -> list[str | None]:
        return self.runs["instrument"].drop_nulls().unique(maintain_order=True).to_list() or [None]

    @cached_property
    def detectors(self) -> dict[str, str]:
        return detectors_of(self.runs, self.facts, self.compounds)

    def variant(self, compound: str | None) -> str:
        """Which of a criterion's limits holds."""
        if self.protocol.variants == "class":
            return "OVOC" if compound and substance(compound).group == "ovoc" else "PAMS"
        return self.nmhc_type if self.protocol.variants == "type" else self.detectors.get(compound or "", "FID")

    @cached_property
    def nmhc_type(self) -> str:
        found = nmhc_type_of(self.runs, self.facts)
        if "nmhc_type" not in self.facts:
            text = Text("The system is taken as Type {type}, by the amounts of its gases.", type=found)
            self.note("assumed", "nmhc-type", text)
        return found

    @cached_property
    def last_day(self) -> date | None:
        last = self.runs["time"].max()
        return last.date() if isinstance(last, datetime) else self.facts.get("date")

    @cached_property
    def valid_hours(self) -> Floats | None:
        return np.where(self.hourly.status == Status.VALID, self.hourly.hours.values, np.nan) if self.hourly else None

    @cached_property
    def top_ten(self) -> list[str]:
        """The station's own key compounds, or those with the highest OFP in its data. Empty without either."""
        given: list[str] = self.settings.key_compounds or self.facts.get("key_compounds", [])
        if given or self.hourly is None or self.valid_hours is None:
            return given
        return [id for id, _ in top_ozone_formers(mean(self.valid_hours)[None], self.hourly.hours.compounds)]

    @property
    def key_compounds(self) -> list[str]:
        keys = [id for id in self.top_ten or ids_of(*_AROMATICS) if id in self.compounds]
        if keys:
            text = Text("The key compounds are {names}. They are set by key_compounds, or found from --data.")
            self.note("assumed", "key-compounds", text.fill(names=Listing(map(substance, keys), 10)))
        return keys


def nmhc_type_of(runs: pl.DataFrame, facts: Facts) -> str:
    highest = runs.filter(compound=NMHC)["nominal"].max() or 0
    return str(facts.get("nmhc_type") or ("II" if highest > data("hj-1419")["type_ranges"]["I"] else "I"))


def span_of(nominal: float | None, nmhc_type: str) -> int | None:
    """Which of the test gases of HJ 1419 Table 3 this is: 20, 50 or 80 % of the range, give or take 10."""
    share = 100 * (nominal or 0) / data("hj-1419")["type_ranges"][nmhc_type]
    return next((span for span in (20, 50, 80) if abs(share - span) <= 10), None)


def detectors_of(runs: pl.DataFrame, facts: Facts, compounds: Iterable[str]) -> dict[str, str]:
    """By the table's own column, the system's only detector, the use of an internal standard, or the usual one."""
    stated = dict(runs.select("compound", "detector").drop_nulls().iter_rows())
    if facts.get("detector") in ("FID", "MS"):
        return {id: str(stated.get(id, facts["detector"])) for id in compounds}
    internal = set(runs.drop_nulls("is_area")["compound"])
    external = set(runs.filter(test="curve")["compound"]) - internal if internal else set()
    shown = dict.fromkeys(external, "FID") | dict.fromkeys(internal, "MS") | stated
    return {id: shown.get(id, substance(id).detector) for id in compounds}
