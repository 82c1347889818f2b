"""Reads quality-control files, sheet by sheet, into one runs table and its facts."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import polars as pl

from vocqa.chemistry.compounds import NMHC
from vocqa.chemistry.names import plain
from vocqa.errors import InputError
from vocqa.facts import FACTS, Facts
from vocqa.i18n import Listing, Text, in_every_language
from vocqa.metrology.records import INSTRUCTIONS, Records, runs_frame, substance
from vocqa.metrology.statistics import STANDARD_PRESSURE
from vocqa.observations import Note
from vocqa.readers.files import open_grids, shown_name
from vocqa.readers.grid import Grid
from vocqa.readers.quality import by_time
from vocqa.readers.quality.by_compound import read_by_compound
from vocqa.readers.quality.cells import REINTEGRATED, Reading, note_unknown
from vocqa.readers.quality.fact_sheets import facts_above, read_facts
from vocqa.readers.quality.headings import read_heading
from vocqa.readers.quality.layout import Layout, blocks, heading_row
from vocqa.readers.station import read_grids
from vocqa.readers.tracks import NoSeriesError

_PROPANE = "74-98-6"
_NO_TABLE = Text("no table of runs was found. It needs headings such as test, compound, nominal and measured.")


def read_records(paths: Iterable[Path], reading: Reading, takes_hours: bool = False) -> Records:
    """With `takes_hours`, a time series that is no table of runs is ambient data."""
    paths, settings, notes = list(paths), reading.settings, reading.notes
    facts: Facts = {}
    frames, series, left_out = [], [], []
    for path in paths:
        refusals, is_used = [], False
        for grid in open_grids(path, settings):
            if grid.sheet in in_every_language(INSTRUCTIONS) or not (grid.cells != "").any():
                continue
            try:
                if (found := read_facts(grid, notes)) is not None:
                    facts |= found
                else:
                    found_frames, is_series = _read_tables(grid, reading, takes_hours, facts)
                    frames += [_with_internal_areas(frame, grid) for frame in found_frames if len(frame)]
                    series += [grid] * is_series
                is_used = True
            except NoSeriesError as refusal:
                refusals.append((grid.numbers.size, refusal))
        if not is_used:
            raise (
                max(refusals, key=lambda pair: pair[0])[1] if refusals else InputError(Text("the file is empty"), path)
            )
        left_out += [refusal for _, refusal in refusals]
    notes += [Note("ignored", "sheet", Text("Left out: {reason}", reason=refusal)) for refusal in left_out]
    hours = read_grids(series, settings) if series else None
    if not frames and hours is None:
        raise left_out[0] if left_out else InputError(Text("there are headings but no runs"), Listing(paths))
    runs = _of_one_instrument(_with_reintegrated(pl.concat(frames or [runs_frame()])), reading, paths)
    facts |= settings.facts
    runs = _as_carbon(runs, facts) if reading.as_carbon else runs
    runs = _with_flows(runs, facts, notes)
    note_unknown(runs["compound"], notes)
    if not runs["time"].has_nulls():
        runs = runs.sort("time", maintain_order=True)
    else:  # each test is put in order by itself, where it has times
        runs = runs.sort(pl.when(pl.col("time").is_not_null().all().over("test")).then("time"), maintain_order=True)
    distinct = {(note.topic, str(note.text)): note for note in notes}
    return Records(runs, facts, tuple(distinct.values()), tuple(shown_name(path.name) for path in paths), hours)


def _read_tables(grid: Grid, reading: Reading, takes_hours: bool, facts: Facts) -> tuple[list[pl.DataFrame], bool]:
    """The runs of each table on a sheet, and whether the sheet is ambient data. Adds the `facts` of a form's head."""
    row = heading_row(grid)
    if (across := by_time.row_of_compounds(grid, row, reading.settings)) is not None:
        if by_time.is_dated(grid):
            return [by_time.read_by_time(grid, reading, needs_type=takes_hours)], takes_hours
        if grid.cells.cast(pl.Float64, strict=False).null_count() == len(grid.cells):
            return [], False  # a template's sheet that was left empty
        titles = [" ".join(grid.row(number)) for number in range(across)]
        turned = replace(grid, numbers=grid.numbers[across:]).transposed()
        return [read_by_compound(Layout(turned, 0, reading, titles, is_turned=True))], False
    if takes_hours and by_time.is_dated(grid) and not _names_a_test(grid, row):
        return [], True
    frames = []
    for block in blocks(grid):
        if (row := heading_row(block)) is None:
            raise NoSeriesError(_NO_TABLE, grid.name)
        layout = Layout(block, row, reading)
        reading = replace(reading, test=layout.test or "")  # a table without a title goes on with the one before
        facts |= facts_above(block, layout.top, reading.notes) | facts
        frames.append(read_by_compound(layout))
    return frames, False


def _with_flows(runs: pl.DataFrame, facts: Facts, notes: list[Note]) -> pl.DataFrame:
    """Without a flowmeter's column, the set flow is the reference. An actual flow needs both of its conditions."""
    is_flow = pl.col("test").is_in(["flow", "dilution", "flowmeter"])
    runs = runs.with_columns(nominal=pl.coalesce("nominal", pl.when(is_flow).then("setpoint")))
    for given, absent, default in (("temperature", "pressure", STANDARD_PRESSURE), ("pressure", "temperature", 25.0)):
        lacks = is_flow & pl.col(given).is_not_null() & pl.col(absent).is_null()
        if len(runs.filter(lacks)):
            value = facts.get(absent, default)
            runs = runs.with_columns(pl.when(lacks).then(value).otherwise(absent).alias(absent))
            notes.append(
                Note("assumed", "flow-state", Text("{name} is taken as {value}.", name=FACTS[absent], value=value))
            )
    return runs


def _names_a_test(grid: Grid, row: int | None) -> bool:
    texts = [text for number in range(max((row or 0) - 3, 0), (row or 0) + 1) for text in grid.row(number)[:40]]
    return any(read_heading(text).field in ("test", "nominal") for text in texts)


def _with_internal_areas(frame: pl.DataFrame, grid: Grid) -> pl.DataFrame:
    """Gives each compound the area of the internal standard that it names, from that one's row of the same sheet."""
    if frame["internal"].null_count() == len(frame):
        return frame
    keys = ["instrument", "test", "time", "run"]
    if frame["run"].n_unique() == 1:  # a long table: the nth row of each compound is the nth injection
        frame = frame.with_columns(run=pl.int_range(pl.len()).over(*keys, "compound"))
    areas = frame.filter(pl.col("compound").is_in(frame["internal"].drop_nulls().unique().to_list()))
    areas = areas.select(*keys, internal="compound", own_area="area", own_amount="is_nominal").unique(
        [*keys, "internal"]
    )
    joined = frame.join(areas, on=[*keys, "internal"], how="left", nulls_equal=True, maintain_order="left")
    joined = joined.with_columns(
        is_area=pl.coalesce("is_area", "own_area"), is_nominal=pl.coalesce("is_nominal", "own_amount")
    )
    lacking = joined.filter(pl.col("internal").is_not_null(), pl.col("area").is_not_null())
    for id in lacking.filter(pl.col("is_area").is_null().all().over("compound"))["internal"][:1]:
        cause = Text(
            "no areas are given for the internal standard {name}. Add them, or clear its name.", name=substance(id)
        )
        raise InputError(cause, grid.name)
    return joined.select(frame.columns)


def _with_reintegrated(runs: pl.DataFrame) -> pl.DataFrame:
    """A row whose condition says "re-integrated" gives the new value of the run before it."""
    keys = ["instrument", "test", "compound"]
    is_again = pl.col("condition").str.contains(REINTEGRATED).fill_null(False)
    new = pl.when(is_again).then("measured").shift(-1).over(keys)
    runs = runs.with_columns(reintegrated=pl.coalesce("reintegrated", new))
    return runs.filter(~is_again | (pl.int_range(pl.len()).over(keys) == 0))


def _as_carbon(runs: pl.DataFrame, facts: Facts) -> pl.DataFrame:
    """Propane is the gas that NMHC is tested with. 10 µmol/mol of it are 30 as carbon."""
    is_gas = (pl.col("compound") == _PROPANE) & ~pl.col("test").is_in(["response", "trapping"])
    if facts.get("nominal_basis") == "molecules":
        carbons = {id: float(substance(_PROPANE if id == NMHC else id).carbons) for id in runs["compound"].drop_nulls()}
        factor = pl.col("compound").replace_strict(carbons, default=1, return_dtype=pl.Float64)
        runs = runs.with_columns(pl.col("nominal") * factor)
    return runs.with_columns(compound=pl.when(is_gas).then(pl.lit(NMHC)).otherwise("compound"))


def _of_one_instrument(runs: pl.DataFrame, reading: Reading, paths: list[Path]) -> pl.DataFrame:
    """Two instruments that measure different compounds are the channels of one system."""
    names = runs["instrument"].drop_nulls().unique(maintain_order=True)
    if wanted := plain(reading.instrument):
        if not (chosen := [name for name in names if plain(name) == wanted]):
            cause = Text("“{value}” is not one of {choices}", value=reading.instrument, choices=Listing(names))
            raise InputError(cause, Listing(paths))
        runs = runs.filter(pl.col("instrument").is_in(chosen) | pl.col("instrument").is_null())
    if reading.side_by_side:
        return runs
    if len(runs.drop_nulls(["instrument", "compound"]).filter(pl.col("instrument").n_unique().over("compound") > 1)):
        cause = Text("there are several instruments: {names}. Keep one, or choose it with --instrument.")
        raise InputError(cause.fill(names=Listing(names)), Listing(paths))
    line = pl.when(pl.col("compound").is_null()).then("instrument")
    return runs.with_columns(condition=pl.coalesce("condition", line), instrument=pl.lit(None, pl.String))


def read_runs(path: Path, reading: Reading) -> Records:
    """For an audit, which can use only the runs that have a time."""
    records = read_records([path], replace(reading, test="check"))
    if records.runs["time"].null_count() == len(records.runs):
        raise InputError(Text("the runs have no times, so they cannot be placed among the hours"), path)
    test = pl.col("test")
    # The template's sheet of resolutions has no times. It belongs with the detection limits beside it.
    beside = pl.when(test == "resolution").then(pl.col("time").filter(test == "mdl").max())
    records = replace(records, runs=records.runs.with_columns(time=pl.coalesce("time", beside)))
    is_reference = (test == "curve") & pl.col("area").is_null() & pl.col("measured").is_null()  # retention times
    unusable = {
        "undated-runs": (
            pl.col("time").is_null() & ~is_reference,
            Text("QC results without a time were not used: {count}."),
        ),
        "no-nominal": (
            test.is_in(["check", "flow", "leak"]) & pl.col("nominal").is_null(),
            Text("Checks without a nominal value were not judged: {count}."),
        ),
        "no-leak-limit": (
            (test == "leak") & ("leak_limit" not in records.facts),
            Text("Leak tests need the manual's limit, as leak_limit under [facts], and were not judged: {count}."),
        ),
    }
    counts = {topic: len(records.runs.filter(rows)) for topic, (rows, _text) in unusable.items()}
    notes = [Note("warnings", topic, unusable[topic][1].fill(count=count)) for topic, count in counts.items() if count]
    return replace(records, runs=records.runs.drop_nulls("time"), notes=(*records.notes, *notes))
