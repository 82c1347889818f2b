"""Quality-control records: T/SHAEPI 028 forms I.2 to I.5, and CNEMC 2019 Appendix 4, forms 3 to 8."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
import polars as pl

from vocqa.arrays import Floats
from vocqa.chemistry.compounds import catalogue
from vocqa.documents.forms.base import (
    Filling,
    fields,
    figure_cell,
    form,
    label,
    legend,
    note,
    number,
    numbered,
    signed,
    table,
    yes_or_no,
)
from vocqa.documents.model import Block, Cell, Grid
from vocqa.facts import show_fact
from vocqa.i18n import Text, _
from vocqa.metrology.figures.curves import Curve, curve
from vocqa.metrology.figures.equipment import ADJUSTED_FLOW_ERROR
from vocqa.metrology.figures.replicates import by_day
from vocqa.metrology.figures.routine import internal_responses
from vocqa.metrology.judging import holds
from vocqa.metrology.records import substance
from vocqa.metrology.statistics import STANDARD_FLOW, UndefinedError, error_of
from vocqa.metrology.study import Runs

_MOST_REPLICATES = 14
_MOST_ROWS = 400
AMOUNT = "\n(nmol/mol)"


def gas_heading(filling: Filling, tests: Sequence[str], frequency: Text | None = None) -> Grid:
    """With a `frequency` it is CNEMC's, which has a few more fields."""
    start, end = filling.period(*tests)
    room = (_("Temperature, humidity and pressure"), filling.conditions)
    rows: list[list[tuple[object, object]]] = [
        [filling.field("province"), filling.field("station")] if frequency else [filling.field("station"), room],
        [filling.field("model"), filling.field("serial")],
        [filling.field("calibrator_model"), filling.field("calibrator_serial")],
        [filling.field("gas_name"), filling.field("gas_serial")],
        [(_("Compounds in the gas"), len(filling.compounds) if filling.evaluated else ""), filling.field("gas_expiry")],
        [(_("Start of the test"), start), (_("End of the test"), end)],
    ]
    return fields(*rows, *([[room, (_("Frequency"), frequency)]] if frequency else []))


def last(runs: Runs | None, name: str, decimals: int | None = 3) -> Cell:
    return number(runs[name][-1], decimals) if runs else Cell()


def detection_limits(filling: Filling) -> dict[str | None, Cell]:
    judgement = filling.find("blank")
    if not filling.evaluated or not judgement:
        return {}
    known = filling.evaluated.study.figures(judgement.criterion.model_copy(update={"figure": "known_mdl"}))
    return {figure.compound: number(figure.value) for figure in known}


def _worst_check(runs: Runs | None) -> Runs | None:
    """The one that its figure is of."""
    error = error_of(pl.col("measured"), pl.col("nominal")).abs()
    return runs and Runs(runs.frame.sort(error, maintain_order=True).tail(1))


def _blank_and_check(filling: Filling) -> Iterator[Block]:
    checks, limits = filling.runs("check"), detection_limits(filling)
    blanks, errors = filling.column("blank"), filling.column("check")
    headings = [
        _("No."),
        _("Compound"),
        *(text + AMOUNT for text in (_("System's detection limit"), _("Zero-air blank"), _("Nominal"), _("Measured"))),
    ]
    rows = (
        [
            *lead,
            limits.get(id),
            blanks.get(id),
            last(own, "nominal"),
            last(own, "measured"),
            last(own, "area", None),
            errors.get(id),
            own.frame["file"][-1] if own else "",
        ]
        for lead, id in numbered(filling.compounds)
        for own in [_worst_check(checks.get(id))]
    )
    yield gas_heading(filling, ["blank", "check"], Text("Weekly"))
    yield from legend(
        table(
            [5, 22, 11, 11, 11, 11, 10, 8, 12], [[*headings, _("Peak area"), _("Deviation (%)"), _("Data file")]], rows
        )
    )
    yield signed(filling)


_BLANK_AND_CHECK = Text("Record of the zero-air blank and the single-point check")
form("shaepi-i.2", _BLANK_AND_CHECK, "T/SHAEPI 028 I.2")(_blank_and_check)
form("cnemc-4.3", _BLANK_AND_CHECK, "CNEMC 2019, 4-3")(_blank_and_check)


def fitted_curves(filling: Filling) -> dict[str, Curve]:
    found: dict[str, Curve] = {}
    judgement = filling.find("r")
    for id, runs in filling.runs("curve").items():
        try:
            found |= {str(id): curve(runs, judgement.criterion)} if judgement and id in filling.compounds else {}
        except UndefinedError:
            continue
    return found


def level_means(runs: Runs | None) -> tuple[Floats, Floats]:
    """The curve's levels, and the mean response at each."""
    kept = Runs(runs.frame.drop_nulls(["nominal", "response"])) if runs else None
    return kept.means_by("level", "response") if kept else (np.array([]), np.array([]))


def _curve_record(is_cnemc: bool, filling: Filling) -> Iterator[Block]:
    by_compound, fitted, r = filling.runs("curve"), fitted_curves(filling), filling.column("r")
    means = {id: level_means(by_compound.get(id)) for id in filling.compounds}
    usual = Counter(tuple(levels[:_MOST_REPLICATES]) for levels, _means in means.values() if len(levels))
    levels = usual.most_common(1)[0][0] if usual else ()
    names = [f"{level:g}" for level in levels] or (["1", "2", "4", "8", "10"] if is_cnemc else ["____"] * 6)

    def row(lead: list[object], id: str) -> list[object]:
        own, responses = means[id]
        shown = [number(response, None) for response in responses[: len(names)]]
        if tuple(own[: len(names)]) != levels:  # its own level then stands with each response
            shown = [Cell(f"{cell.text}\n({level:g})") for cell, level in zip(shown, own, strict=False)]
        back = [number(fitted[id].lowest_back) if id in fitted else ""] * is_cnemc
        return [*lead, *shown, *[""] * (len(names) - len(shown)), r.get(id), *back]

    tail = [_("Correlation coefficient"), *[_("Lowest point, read back") + AMOUNT] * is_cnemc]
    headings: list[list[object]] = [
        [
            *(label(text, rows=2) for text in (_("No."), _("Compound"))),
            *(f"{name}\nnmol/mol" for name in names),
            *(label(text, rows=2) for text in tail),
        ],
        [label(_("Response (mean peak area or height)"), len(names))],
    ]
    yield gas_heading(filling, ["curve"], Text("Every three months") if is_cnemc else None)
    yield from legend(
        table(
            [5, 22, *[10] * len(names), *[11] * len(tail)],
            headings,
            (row(*each) for each in numbered(filling.compounds)),
        )
    )
    yield signed(filling)


_CURVE = Text("Record of the multi-point calibration")
form("shaepi-i.3", _CURVE, "T/SHAEPI 028 I.3")(partial(_curve_record, False))
form("cnemc-4.4", _CURVE, "CNEMC 2019, 4-4")(partial(_curve_record, True))


def replicates(
    filling: Filling, tests: Sequence[str], tail: Sequence[tuple[str, tuple[str, ...]]], are_days: bool = False
) -> Iterator[Block]:
    """A column per run or day, and then each heading of `tail` with the figure of its criterion."""
    by_compound = {id: Runs(runs.frame.drop_nulls("measured")) for id, runs in filling.runs(*tests).items()}
    values = {
        id: by_day(runs, runs["measured"]) if are_days else runs["measured"] for id, runs in by_compound.items() if runs
    }
    longest = max(map(len, values.values()), default=7)
    count, columns = min(max(longest, 7), _MOST_REPLICATES), [filling.column(*ids) for _text, ids in tail]
    name: Callable[[int], str] = (lambda day: _("Day {number}", number=day)) if are_days else str
    lead = [label(text, rows=2) for text in (_("No."), _("Compound"), _("Nominal") + AMOUNT)]
    headings = [
        [*lead, label(_("Measured") + " (nmol/mol)", count), *(label(text, rows=2) for text, _ids in tail)],
        [label(name(number + 1)) for number in range(count)],
    ]

    def row(lead: list[object], id: str) -> list[object]:
        own = [number(value) for value in values.get(id, np.array([]))[:count]]
        return [
            *lead,
            last(by_compound.get(id), "nominal"),
            *own,
            *[""] * (count - len(own)),
            *(column.get(id) for column in columns),
        ]

    yield from legend(
        table(
            [5, 23, 11, *[7.5] * count, *[11] * len(tail)],
            headings,
            (row(*each) for each in numbered(filling.compounds)),
        )
    )
    if longest > count:
        yield note(_("The first {count} of {total} are shown. The figures use all.", count=count, total=longest))


def mdl_table(filling: Filling) -> Iterator[Block]:
    return replicates(filling, ["mdl"], [(_("Method detection limit") + AMOUNT, ("mdl",))])


def period_table(filling: Filling) -> Iterator[Block]:
    tail = [(_("Precision") + " (%)", ("period_precision",)), (_("Accuracy") + " (%)", ("period_trueness",))]
    return replicates(filling, ["check", "accuracy"], tail, are_days=True)


def _headed(
    tests: Sequence[str], frequency: Text | None, body: Callable[[Filling], Iterator[Block]], filling: Filling
) -> list[Block]:
    return [gas_heading(filling, tests, frequency), *body(filling), signed(filling)]


_MDL, _YEARLY = Text("Record of the detection limits"), Text("Yearly")
form("shaepi-i.5", _MDL, "T/SHAEPI 028 I.5")(partial(_headed, ["mdl"], None, mdl_table))
form("cnemc-4.6", _MDL, "CNEMC 2019, 4-6")(partial(_headed, ["mdl"], _YEARLY, mdl_table))
form("cnemc-4.7", Text("Record of precision and accuracy"), "CNEMC 2019, 4-7")(
    partial(_headed, ["check"], _YEARLY, period_table)
)


def _flow_record(is_cnemc: bool, filling: Filling) -> Iterator[Block]:
    rows: list[list[object]] = []
    judgements = list(filter(None, (filling.find(id) for id in ("flow_error", "dilution_error", "flowmeter_error"))))
    for judgement in judgements:
        if judgement.verdicts and (runs := filling.runs(*judgement.criterion.tests).get(None)):
            frame = runs.frame.with_columns(true=STANDARD_FLOW, after=ADJUSTED_FLOW_ERROR)
            for row, verdict in zip(frame.iter_rows(named=True), judgement.verdicts, strict=True):
                flows = [number(row[name], None) for name in ("setpoint", "measured")]
                rows.append(
                    [
                        *[show_fact(row["time"] and row["time"].date()) or filling.fact("date")] * (not is_cnemc),
                        row["condition"] or judgement.title,
                        *flows,
                        number(row["true"], 2),
                        figure_cell(judgement, verdict),
                        yes_or_no(verdict.met, blank=False),
                        yes_or_no(row["adjusted"] is not None),
                        number(row["after"], 2),
                    ]
                )
    if not filling.evaluated:
        rows = [[*[""] * (6 - is_cnemc), yes_or_no(None), yes_or_no(None)]] * 10
    start, end = filling.period()
    frequency = _("Every three months") if filling.find("dilution_error") else _("Monthly")
    yield fields(
        [filling.field("province"), filling.field("station")] if is_cnemc else [filling.field("station")],
        [filling.field("model"), filling.field("serial")],
        [(_("Temperature, humidity and pressure"), filling.conditions)],
        [filling.field("flowmeter_serial"), filling.field("flowmeter_expiry")],
        *[[(_("Start of the test"), start), (_("End of the test"), end)]] * is_cnemc,
        [(_("Frequency"), frequency), (_("Requirement"), judgements[0].limit if judgements else "±5 %")],
    )
    readings = [f"{text}\n(mL/min)" for text in (_("Set value"), _("Indicated"), _("Flowmeter"))]
    headings = [
        *[_("Date")] * (not is_cnemc),
        _("Gas line"),
        *readings,
        _("Deviation (%)"),
        _("Within the limit"),
        _("Adjusted"),
        _("Deviation afterwards (%)"),
    ]
    yield from legend(table([*[13] * (not is_cnemc), 16, *[11] * 7], [headings], rows, least_rows=6))
    yield note(_("Flows are at the standard state (273.15 K, 101.325 kPa)."))
    yield signed(filling)


_FLOW = Text("Record of the flow check")
form("shaepi-i.4", _FLOW, "T/SHAEPI 028 I.4")(partial(_flow_record, False))
form("cnemc-4.5", _FLOW, "CNEMC 2019, 4-5")(partial(_flow_record, True))


@form("cnemc-4.8", Text("Record of the daily internal standard check"), "CNEMC 2019, 4-8")
def internal_standard_record(filling: Filling) -> Iterator[Block]:
    ids = [id for id, entry in catalogue().items() if entry.group == "internal"]
    rows: list[list[object]] = [[place] for place in range(1, 25)]
    references: dict[str, float] = {}
    if filling.evaluated:
        judgement = filling.find("is_response")
        if not judgement or not judgement.verdicts:
            return
        series, bounds = internal_responses(filling.evaluated.study.runs), judgement.verdicts[0].bounds
        ids = series["compound"].unique(maintain_order=True).to_list()[:4]
        references, rows = dict(series.select("compound", "reference").iter_rows()), []
        for place, (_key, runs) in enumerate(list(Runs(series).by("time", "run").items())[-_MOST_ROWS:], 1):
            own = {
                id: (area, share) for id, area, share in runs.frame.select("compound", "response", "value").iter_rows()
            }
            rows.append([place, show_fact(runs.first("time")), runs.first("file")])
            for area, share in (own.get(id, (None, None)) for id in ids):
                rows[-1] += [
                    number(area, None),
                    yes_or_no(share if share is None else holds(share, bounds), blank=False),
                ]
    rows.append([label(_("Mean response in the last calibration"), 3)])
    rows[-1] += [Cell(number(references.get(id), None).text, 2) for id in ids]
    headings = [
        [
            *(label(text, rows=2) for text in (_("No."), _("Time"), _("Data file"))),
            *(label(substance(id), 2) for id in ids),
        ],
        [label(text) for _id in ids for text in (_("Response"), _("Within the limit"))],
    ]
    yield fields(
        [filling.field("province"), filling.field("station")], [filling.field("model"), filling.field("serial")]
    )
    yield table([5, 19, 12, *[10, 8] * len(ids)], headings, rows)
    yield note(_("A response passes within 50 % of its mean in the last calibration."))
    if len(rows) > _MOST_ROWS:
        yield note(_("Only the last {count} runs are shown. All were judged.", count=_MOST_ROWS))
    yield signed(filling)
