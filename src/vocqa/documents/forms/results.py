"""vocqa's own pages: an evaluation's result, every compound's figures, plots, and the budget of Appendix H."""

from collections.abc import Iterator

import numpy as np

from vocqa.documents.forms.base import (
    Filling,
    fields,
    form,
    left,
    legend,
    note,
    number,
    numbered,
    signed,
    table,
    titled,
    yes_or_no,
)
from vocqa.documents.model import Block, Paragraph, clean
from vocqa.documents.plots import Plot, pages
from vocqa.facts import show_fact
from vocqa.i18n import Listing, Text, _
from vocqa.metrology.evaluation import GRADES, VERDICTS, Evaluated
from vocqa.metrology.figures.curves import curve
from vocqa.metrology.figures.routine import SERIES
from vocqa.metrology.judging import Judgement
from vocqa.metrology.records import substance
from vocqa.metrology.statistics import UndefinedError
from vocqa.version import __version__


def outcome(judgement: Judgement) -> str:
    if not judgement.applies:
        return _("not applicable")
    if judgement.passed is False and judgement.criterion.role == "advisory":
        return _("Warning")
    return {True: _("Met"), False: _("Not met"), None: _("not evaluated")}[judgement.passed]


def is_shown(judgement: Judgement) -> bool:
    """What is optional and was not given would only clutter a table."""
    is_optional = judgement.criterion.role in ("if-given", "advisory")
    return judgement.criterion.has_limit and (bool(judgement.verdicts) or not is_optional)


def headline(evaluated: Evaluated) -> str:
    verdict = _("{place}: {cause}", place=evaluated.protocol.title, cause=VERDICTS[evaluated.verdict])
    return (
        verdict
        if evaluated.is_complete or evaluated.verdict == "incomplete"
        else _("{verdict}, and incomplete", verdict=verdict)
    )


def remarks(evaluated: Evaluated, most: int) -> Iterator[tuple[str, list[str]]]:
    """Headings and their sentences, for the terminal and for documents."""
    details = [
        _("{place}: {cause}", place=each.title, cause=each.detail(most))
        for each in evaluated.judgements
        if (is_shown(each) or each.verdicts) and not each.lacks_test and str(each.detail())
    ]
    notes = [str(own.text) for own in evaluated.study.notes]
    if unchecked := [each.title for each in evaluated.judgements if each.criterion.has_limit and not is_shown(each)]:
        notes.append(
            _(
                "Not checked, since nothing was given for it: {names}.",
                names=Listing(dict.fromkeys(map(str, unchecked)), 30),
            )
        )
    conclusions = [str(GRADES[evaluated.grade])] if evaluated.grade else []
    parts = {
        _("Details"): details,
        _("Conclusions"): conclusions + [str(text) for each in evaluated.conclusions.values() for text in each.texts],
        _("What to do next"): list(map(str, evaluated.next_steps)),
        _("Notes"): notes,
    }
    return ((title, texts) for title, texts in parts.items() if texts)


def remark_blocks(evaluated: Evaluated) -> Iterator[Block]:
    for title, texts in remarks(evaluated, most=40):
        yield Paragraph(title, "heading")
        yield from (Paragraph(clean(text), "note" if title == _("Notes") else "text") for text in texts)
    yield note(_("Evaluated by vocqa {version} from {files}.", version=__version__, files=Listing(evaluated.sources)))


def identity(filling: Filling, evaluated: Evaluated) -> Block:
    start, end = filling.period()
    return fields(
        [filling.field("station"), (_("Standard"), evaluated.protocol.clause)],
        [filling.field("model"), filling.field("serial")],
        [(_("Period"), start if start == end else _("{start} to {end}", start=start, end=end))],
    )


@form("result", Text("Result of the evaluation"))
def result(filling: Filling) -> Iterator[Block]:
    if evaluated := filling.evaluated:
        yield identity(filling, evaluated)
        yield Paragraph(headline(evaluated), "heading")
        rows = (
            [
                left(each.title),
                each.criterion.clause
                if each.criterion.standard == evaluated.protocol.standard
                else each.criterion.source,
                left(each.limit),
                left("\n".join(each.result_parts)),
                outcome(each),
            ]
            for each in filter(is_shown, evaluated.judgements)
        )
        yield table([22, 11, 29, 28, 10], [[_("Item"), _("Clause"), _("Requirement"), _("Result"), _("Verdict")]], rows)
        yield from remark_blocks(evaluated)
        yield signed(filling)


def figure_table(filling: Filling, judgements: list[Judgement], with_detector: bool = True) -> Iterator[Block]:
    """A row per compound."""
    columns = [filling.column(each.criterion.id) for each in judgements]
    detectors = filling.evaluated.study.detectors if filling.evaluated and with_detector else {}
    rows = (
        [*lead, *([detectors[id]] if detectors else []), *(column.get(id, "") for column in columns)]
        for lead, id in numbered(filling.compounds)
    )
    headings = [_("No."), _("Compound"), *[_("Detector")] * bool(detectors), *map(titled, judgements)]
    yield from legend(
        table(
            [5, 24, *[8] * bool(detectors), *(11 if each.recipe.decimals else 12.5 for each in judgements)],
            [headings],
            rows,
        )
    )


@form("figures", Text("Figures of each compound"), is_landscape=True)
def figures(filling: Filling) -> Iterator[Block]:
    judgements = filling.evaluated.judgements if filling.evaluated else []
    own = {
        each.criterion.figure + str(each.criterion.tests): each
        for each in reversed(judgements)
        if each.verdicts and each.recipe.scope == "compound"
    }
    if own:
        yield from figure_table(filling, sorted(own.values(), key=judgements.index))


@form("budget", Text("Uncertainty budget (T/SHAEPI 028 Appendix H)"), is_landscape=True)
def budget(filling: Filling) -> Iterator[Block]:
    if evaluated := filling.evaluated:
        yield identity(filling, evaluated)
        yield from figure_table(filling, [each for each in evaluated.judgements if each.recipe.is_uncertainty])
        yield note(_("The eight components are relative standard uncertainties. All are rounded up to two digits."))
        yield from remark_blocks(evaluated)
        yield signed(filling)


@form("leak", Text("Leak test record"))
def leak(filling: Filling) -> Iterator[Block]:
    runs, judgement = filling.runs("leak").get(None), filling.find("leak")
    if runs and judgement:
        rows = (
            [
                show_fact(row["time"]),
                row["condition"],
                number(row["nominal"], None),
                number(row["measured"], None),
                number(verdict.figure.value, 2),
                yes_or_no(verdict.met, blank=False),
            ]
            for row, verdict in zip(runs.frame.iter_rows(named=True), judgement.verdicts, strict=True)
        )
        headings = [
            _("Time"),
            _("Part tested"),
            _("Pressure at the start"),
            _("Pressure at the end"),
            titled(judgement),
            _("Within the limit"),
        ]
        yield table([20, 24, 14, 14, 14, 14], [headings], rows)
        yield signed(filling)


@form("curves", Text("Curves and residuals"))
def curves(filling: Filling) -> Iterator[Block]:
    judgement, by_compound, panels = filling.find("r"), filling.runs("curve"), []
    residual = filling.find("max_residual")
    limit = residual.criterion.most if residual and isinstance(residual.criterion.most, float) else None
    for id in (id for id in filling.compounds if id in by_compound and judgement):
        try:
            fitted = curve(by_compound[id], judgement.criterion)  # type: ignore[union-attr]
        except UndefinedError:
            continue
        line, residuals = fitted.line, fitted.back - fitted.nominal
        if np.isfinite([*residuals, line.slope]).all():
            drawn = Plot(fitted.nominal, line.y, str(substance(id)), (line.slope / fitted.scale.mean(), line.intercept))
            panels.append([drawn, Plot(fitted.nominal, residuals, limits=[-limit, limit] if limit else [0], height=12)])
    if panels:
        yield note(
            _(
                "Above: the response, or its ratio to the internal standard's. Below: the residuals. Amounts are "
                "in nmol/mol."
            )
        )
        yield from pages(panels, across=4)


@form("control-charts", Text("Control charts"))
def control_charts(filling: Filling) -> Iterator[Block]:
    panels, evaluated = [], filling.evaluated
    by_figure = {each.criterion.figure: each for each in evaluated.judgements} if evaluated else {}
    for id, judgement in by_figure.items():
        if not evaluated or id not in SERIES or not judgement.verdicts:
            continue
        series = SERIES[id](evaluated.study).drop_nulls(["time", "value"])
        for verdict in (judgement.failures + [each for each in judgement.verdicts if each.met])[:12]:
            if len(own := series.filter(compound=verdict.figure.compound)) > 1:
                limits = [
                    limit * side
                    for sign, limit in verdict.bounds.items()
                    for side in ((1, -1) if sign == "±" else (1,))
                ]
                title = f"{substance(str(verdict.figure.compound))} · {judgement.title} ({judgement.recipe.unit})"
                ends = [show_fact(own["time"].min()), show_fact(own["time"].max())]
                panels.append(
                    [
                        Plot(
                            own["time"].dt.epoch("s").to_numpy() * 1.0,
                            own["value"].to_numpy(),
                            title,
                            None,
                            limits,
                            ends,
                            35,
                        )
                    ]
                )
    yield from pages(panels, across=2)
