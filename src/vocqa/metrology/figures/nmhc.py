"""The laboratory tests of an NMHC system (HJ 1419 7.2 to 7.18)."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from vocqa.arrays import Floats
from vocqa.chemistry.compounds import NMHC
from vocqa.chemistry.names import ids_of, plain
from vocqa.i18n import Text
from vocqa.metrology.figures.equipment import FLOW_ERROR
from vocqa.metrology.figures.replicates import furthest, one_level
from vocqa.metrology.protocols import Criterion, Needs
from vocqa.metrology.records import TESTS
from vocqa.metrology.statistics import UndefinedError, percent, relative_deviation, relative_error
from vocqa.metrology.study import Figure, Runs, Study, attempt, each, figure

INSTRUMENTS = 3
_NEW_SESSION_HOURS = 6

# By figure: its test, and how each condition may be written. The others are compared with the first.
_CONDITIONS = {
    "humidity_effect": ("humidity", {"dry": r"dry|干|不加湿|未加湿|^(?:rh)?\W*0\b", "80 %RH": r"humid|wet|湿|80"}),
    "temperature_effect": ("temperature", {"25 °C": r"\b2[456]", "15 °C": r"\b1[456]", "35 °C": r"\b3[456]"}),
    "voltage_effect": (
        "voltage",
        {
            "220 V": r"^(?!.*[-+高低]).*(?:\b2(?:1[89]|2[012])|normal|正常)",
            "242 V": r"\b24\d|high|高|\+",
            "198 V": r"\b(?:19\d|200)|low|低|-",
        },
    ),
    "port_difference": ("port", {"sample": r"sampl|样", "calibration": r"cal|校"}),
}
_BEGINS, _ENDS = r"start|initial|before|初始|开始|前", r"end|final|after|结束|后"


@figure("cycle", Text("Analysis cycle"), "min", 2)
@each("measured")
def cycle(runs: Runs, study: Study, criterion: Criterion) -> float:
    return float(runs["measured"].max())


@figure("mdl_error", Text("Error near the detection limit"), "%", 1)
@each("measured", "nominal")
def mdl_error(runs: Runs, study: Study, criterion: Criterion) -> float:
    return relative_error(one_level(runs)["measured"].mean(), runs["nominal"].mean())


def per_carbon(runs: Runs) -> float:
    return percent(runs["response"].mean(), runs["nominal"].mean())


@figure("response_factor", Text("Response factor"), "", 3)
@each("response", "nominal")
def response_factor(runs: Runs, study: Study, criterion: Criterion) -> Figure:
    """Against propane, carbon for carbon."""
    groups = study.of_test("response")
    references = (groups.get((runs.first("instrument"), id)) for id in (*ids_of("propane"), NMHC))
    if (propane := next(filter(None, references), None)) is None:
        raise UndefinedError(Text("propane's response is not given"))
    propane = propane.having("response", "nominal")
    return Figure(percent(per_carbon(runs), per_carbon(propane)) / 100, problem=propane.lacking(criterion.needs))


@figure("conversion_efficiency", Text("Conversion efficiency"), "%", 1)
@figure("trapping_efficiency", Text("Trapping efficiency"), "%", 1)
@each("measured", "nominal")
def efficiency(runs: Runs, study: Study, criterion: Criterion) -> float:
    return percent(runs["measured"].mean(), runs["nominal"].mean())


def _influence(conditions: dict[str, str], study: Study, criterion: Criterion) -> Iterator[Figure]:
    def mean_at(runs: Runs, wanted: str) -> float:
        texts = [plain(text or "") for text in runs.frame["condition"]]
        named = [next((name for name, words in conditions.items() if re.search(words, text)), None) for text in texts]
        if not (own := Runs(runs.frame.filter([name == wanted for name in named]))):
            raise UndefinedError(Text("no run has the condition “{name}”", name=wanted))
        if problem := own.having("measured").lacking(criterion.needs):
            raise UndefinedError(problem)
        return float(np.nanmean(own["measured"]))

    def change(runs: Runs, condition: str) -> float:
        return relative_error(mean_at(runs, condition), mean_at(runs, next(iter(conditions))))

    for (instrument, compound), runs in study.groups(criterion).items():
        for name in list(conditions)[1:]:
            yield replace(
                attempt(partial(change, runs, name)), compound=compound, instrument=instrument, condition=name
            )


for id, (test, conditions) in _CONDITIONS.items():
    figure(id, TESTS[test], "%", 2)(partial(_influence, conditions))


@figure("calibrator_flow_error", Text("Error of the calibrator's flow"), "%", 2)
@each("measured", "nominal", by=("condition",))
def calibrator_flow_error(runs: Runs, study: Study, criterion: Criterion) -> Figure:
    """Formula (15) at each set flow, and the worst of those."""
    errors = [part.frame.select(FLOW_ERROR).to_series().to_numpy().mean() for part in runs.by("setpoint").values()]
    return furthest(np.array(errors))


def _sessions(runs: Runs, size: int) -> list[Runs]:
    """The groups of readings that were taken together: by their conditions and times, or else `size` at a time."""
    conditions, times = runs.frame["condition"].fill_null(""), runs.frame["time"]
    is_new = (conditions != conditions.shift()).fill_null(False).to_numpy()
    if not times.has_nulls():
        is_new = is_new | (
            np.diff(times.to_numpy(), prepend=times.to_numpy()[:1]) > np.timedelta64(_NEW_SESSION_HOURS, "h")
        )
    elif not is_new.any():
        is_new = np.arange(len(runs)) % size == 0
    edges = sorted({0, *np.flatnonzero(is_new).tolist(), len(runs)})
    return [Runs(runs.frame[first:stop]) for first, stop in pairwise(edges)]


@figure("drift_7d", Text("7-day drift"), "%", 2)
@figure("drift_24h", Text("24-hour drift"), "%", 2)
@each("measured", "nominal", by=("level",))
def drift(runs: Runs, study: Study, criterion: Criterion) -> Figure:
    """Formulas (16) to (19), at their worst. A session marked "start" follows a calibration, and ends no period."""

    def says(session: Runs, words: str) -> bool:
        return bool(re.search(words, plain(session.first("condition") or "")))

    sessions = _sessions(runs, criterion.needs.runs)
    periods = [(a, b) for a, b in pairwise(sessions) if says(b, _ENDS) or not says(b, _BEGINS)]
    if not periods:
        raise UndefinedError(Text("there is only one set of readings"))
    changes: Floats = np.array(
        [percent(b["measured"].mean() - a["measured"].mean(), a["nominal"][0]) for a, b in periods]
    )
    repeats, hours = criterion.options["repeats"], criterion.options["hours"]
    problem = next(filter(None, (session.lacking(criterion.needs) for session in sessions)), None)
    if len(periods) < repeats:
        problem = Text("{count} periods of the {least} needed", count=len(periods), least=repeats)
    lengths = [
        (b.first("time") - a.first("time")).total_seconds() / 3600
        for a, b in periods
        if a.first("time") and b.first("time")
    ]
    if min(lengths, default=hours) < 0.9 * hours:
        problem = Text("a period is shorter than {hours} hours", hours=hours)
    return replace(furthest(changes), problem=problem)


@figure("parallelism", Text("Parallelism"), "%", 2, scope="found")
def parallelism(study: Study, criterion: Criterion) -> Iterator[Figure]:
    groups = list(study.groups(criterion, ("level",)).values())

    def spread() -> Figure:
        each_one = [runs.having("measured") for runs in groups]
        value = relative_deviation(np.array([runs["measured"].mean() for runs in each_one]))
        problem = next(filter(None, (runs.lacking(Needs(runs=criterion.needs.runs)) for runs in each_one)), None)
        return Figure(value, problem=too_few(len({runs.first("instrument") for runs in groups})) or problem)

    if groups:
        yield replace(attempt(spread), compound=NMHC, level=groups[0].first("nominal"))


def too_few(instruments: int) -> Text | None:
    text = Text("{count} instruments of the {least} needed", count=instruments, least=INSTRUMENTS)
    return text if instruments < INSTRUMENTS else None
