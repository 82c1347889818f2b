"""What a protocol concludes beyond its criteria."""

from collections.abc import Callable
from datetime import timedelta
from functools import partial

import numpy as np
import polars as pl

from vocqa.arrays import Codes, quantile
from vocqa.facts import FACTS, GROUPS, show_fact
from vocqa.i18n import Listing, Text
from vocqa.metrology.certificates import certificate
from vocqa.metrology.checks import NMHC_VOID_HOURS, nmhc_checks
from vocqa.metrology.figures.routine import SERIES
from vocqa.metrology.judging import Conclusion, Judgement, holds, judge
from vocqa.metrology.protocols import criterion
from vocqa.metrology.records import substance
from vocqa.metrology.study import Study
from vocqa.standards import data
from vocqa.standards.causes import Status


def target_list(study: Study, judgements: list[Judgement]) -> Conclusion:
    """CNEMC 2019 6.4.2. `stays` is None for a compound whose tests are not complete."""
    flags = data("cnemc-2019")["flags"]
    reasons: dict[str, list[str]] = {id: [] for id in study.compounds}
    undecided: set[str | None] = set()
    for judgement in (each for each in judgements if each.criterion.cause and each.applies):
        undecided |= set() if judgement.verdicts else set(reasons)
        for verdict in judgement.verdicts:
            for id in {verdict.figure.compound, verdict.figure.partner} & reasons.keys():
                reasons[str(id)] += [flags[judgement.criterion.cause]] * (verdict.met is False)
                undecided |= {id} if verdict.met is None else set()
    stays = {id: False if own else None if id in undecided else True for id, own in reasons.items()}
    rows = [
        {"compound": id, "stays": stays[id], "reasons": sorted(set(own)), "must_measure": id in study.top_ten}
        for id, own in reasons.items()
    ]
    counts = [list(stays.values()).count(state) for state in (True, False, None)]
    texts = [
        Text("{stay} compounds stay, {go} go, and {open} are undecided.", stay=counts[0], go=counts[1], open=counts[2])
    ]
    if gone := [f"{substance(id)} ({', '.join(sorted(set(own)))})" for id, own in reasons.items() if own]:
        texts.append(Text("These go: {names}.", names=Listing(gone, 200)))
    if not study.top_ten:
        texts.append(Text("The ten compounds that must be measured are not known. Give --data, or key_compounds."))
        return Conclusion(rows, texts, None)
    texts.append(Text("These must be measured: {names}.", names=Listing(map(substance, study.top_ten), 20)))
    if lost := [id for id in study.top_ten if stays.get(id, False) is False]:
        text = Text("Of those, {names} failed or were not tested. Service the system, and test again.")
        return Conclusion(rows, [*texts, text.fill(names=Listing(map(substance, lost), 20))], False)
    return Conclusion(rows, texts, None if counts[2] else True)


def curve_range(study: Study, judgements: list[Judgement]) -> Conclusion:
    """T/SHAEPI 028 7.1.2.2: the smallest range that holds the highest valid hour of this quarter, in any year."""
    if study.hourly is None or study.valid_hours is None:
        return Conclusion(None, [Text("For a recommended range, give the station's data with --data.")])
    hours, ranges = study.hourly.hours, data("protocols/shaepi-028")["curve_ranges"]
    quarters = hours.start.astype("datetime64[M]").astype(int) % 12 // 3
    quarter = (study.last_day.month - 1) // 3 if study.last_day else int(quarters[-1])
    highest = quantile(study.valid_hours[quarters == quarter], 1)
    rows = []
    for id, most in zip(hours.compounds, highest.tolist(), strict=True):
        if substance(id).is_voc and not np.isnan(most):
            top = next((top for top in ranges if most <= int(top)), list(ranges)[-1])
            rows.append({"compound": id, "highest": most, "range": int(top), "levels": ranges[top]})
    if not rows:
        return Conclusion(
            None, [Text("The data has no valid hour in quarter {number} of any year.", number=quarter + 1)]
        )
    text = Text("For quarter {number}, the range 0–{top} nmol/mol ({levels}) suits {names}.", number=quarter + 1)
    texts = [
        text.fill(top=top, levels=Listing(levels), names=Listing(own, 6))
        for top, levels in ranges.items()
        if (own := [substance(row["compound"]) for row in rows if row["range"] == int(top)])
    ]
    if above := [substance(row["compound"]) for row in rows if row["highest"] > row["range"]]:
        texts.append(Text("{names} rose above every recommended range.", names=Listing(above)))
    return Conclusion(rows, texts)


def is_in_order(status: Codes) -> bool:
    """Whether a day's audit is good enough to go without that day's check."""
    return not (status == Status.SUSPECT).any() and bool((status == Status.VALID).mean() >= 0.75)


def may_skip_check(study: Study, judgements: list[Judgement]) -> Conclusion:
    """T/SHAEPI 028 7.1.2.2: if the last day's internal standards and data audit are in order."""
    if study.hourly is None:
        return Conclusion(
            None, [Text("To learn whether today's check may be skipped, give the latest data with --data.")]
        )
    status, end = study.hourly.status[-24:], study.hourly.hours.time[-1]
    recent = study.runs["time"] > (end - np.timedelta64(24, "h")).astype("datetime64[us]").item()
    runs = study.runs.filter((study.runs["test"] == "curve") | recent.fill_null(False))
    internal = judge(Study(study.protocol, runs, study.facts, study.settings), criterion("shaepi-028", "is-response"))
    reasons = []
    if internal.applies and not internal.met:
        reasons.append(Text("the internal standards of the last day are out of range, or not given"))
    if not is_in_order(status):
        reasons.append(Text("the last day's data is suspect or incomplete"))
    if any(each.met is False and each.criterion.role != "advisory" for each in judgements):
        reasons.append(Text("this evaluation failed"))
    day = str(end.astype("datetime64[m]")).replace("T", " ")
    if reasons:
        return Conclusion(
            False, [Text("After {time}, run the single-point check: {reasons}.", time=day, reasons=Listing(reasons))]
        )
    return Conclusion(True, [Text("After {time}, the day's single-point check may be skipped (7.1.2.2).", time=day)])


def budget_inputs(study: Study, judgements: list[Judgement]) -> Conclusion:
    """A budget that rests on our defaults is provisional."""
    assumed = [note.topic for note in study.notes if note.topic in FACTS]
    texts = [
        Text("H.14 holds the standard gas's uncertainty, so H.3 counts it twice. The budget follows the standard.")
    ]
    if assumed:
        names = Listing((FACTS[id].label for id in assumed), 20)
        texts.append(Text("The budget is provisional, since these were not given: {names}.", names=names))
    return Conclusion({"assumed": assumed}, texts, None if assumed else True)


def days(study: Study, judgements: list[Judgement]) -> Conclusion:
    """A file may hold months of runs. These are the days on which one was outside a limit."""
    outside: dict[str, dict[str, int]] = {}
    for judgement in (each for each in judgements if each.criterion.figure in SERIES and each.failures):
        series = SERIES[judgement.criterion.figure](study).drop_nulls(["time", "value"])
        for verdict in judgement.failures:
            for time, value in series.filter(compound=verdict.figure.compound).select("time", "value").iter_rows():
                if not holds(value, verdict.bounds):
                    counts = outside.setdefault(f"{time:%Y-%m-%d}", {})
                    counts[judgement.criterion.id] = counts.get(judgement.criterion.id, 0) + 1
    count = study.runs.filter(pl.col("test") != "curve")["day"].drop_nulls().n_unique()
    text = Text("Of {count} days, {bad} have a run outside a limit; the last is {day}.", count=count, bad=len(outside))
    return Conclusion(dict(sorted(outside.items())), [text.fill(day=max(outside))] if outside and count > 1 else [])


def voided_hours(study: Study, judgements: list[Judgement]) -> Conclusion:
    """HJ 1419 7.20."""
    failures = nmhc_checks(study.runs, study.facts).filter("failed").drop_nulls("time")
    spans = [(time - timedelta(hours=NMHC_VOID_HOURS), time) for time in failures["time"]]
    text = Text("The data from {start} to {end} is void (7.20). vocqa audit --qc marks it.")
    return Conclusion(
        [{"start": start.isoformat(), "end": end.isoformat()} for start, end in spans],
        [text.fill(start=show_fact(start), end=show_fact(end)) for start, end in spans],
    )


def _answered(group: str, unmet_text: Text, open_text: Text, study: Study, judgements: list[Judgement]) -> Conclusion:
    """A "no" fails the protocol. An item that was not checked is shown as such, and fails nothing."""
    answers = {id: study.facts.get(id) for id, fact in GROUPS[group].items() if fact.kind == "yes-no"}
    texts = []
    if unmet := [FACTS[id].label for id, answer in answers.items() if answer is False]:
        texts.append(unmet_text.fill(items=Listing(unmet, 30)))
    if count := list(answers.values()).count(None):
        texts.append(open_text.fill(count=count))
    return Conclusion(answers, texts, not unmet)


CONCLUSIONS: dict[str, Callable[[Study, list[Judgement]], Conclusion]] = {
    "target-list": target_list,
    "curve-range": curve_range,
    "may-skip-check": may_skip_check,
    "budget-inputs": budget_inputs,
    "days": days,
    "voided": voided_hours,
    # HJ 1419 section 5.
    "checklist": partial(
        _answered,
        "checklist",
        Text("Not met in section 5: {items}."),
        Text("Items of section 5 that were not checked: {count}."),
    ),
    # T/SHAEPI 028 5.4.1, 5.4.2.3 and Appendix E.
    "preconditions": partial(
        _answered,
        "acceptance",
        Text("Conditions of acceptance that are not met: {items}."),
        Text("Conditions of acceptance that were not answered: {count}."),
    ),
    "certificate": certificate,
}
