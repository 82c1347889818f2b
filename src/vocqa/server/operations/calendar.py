"""A station's duties, from its evaluations, inspections and registers."""

from datetime import date
from typing import Any

from vocqa.chemistry.compounds import compound
from vocqa.i18n import LANGUAGES, Text, language
from vocqa.metrology.conclusions import is_in_order
from vocqa.operations import duties, quality
from vocqa.operations.conditions import Condition
from vocqa.operations.duties import Due, Moment
from vocqa.server.clock import date_of
from vocqa.server.operations.models import Inspection, Watch
from vocqa.server.operations.records import rows_of, today_at
from vocqa.server.quality.models import Evaluation
from vocqa.server.review.period import Period
from vocqa.server.stations.models import Measurand, Station, unpack
from vocqa.standards import data
from vocqa.standards.parameters import PARTS

_EXPIRED = Text("The quality control of {day} was done with an expired standard, and does not count.")


def packed(condition: Condition, text: dict[str, str]) -> list[Any]:
    return [condition.cause, condition.kind, condition.level, text, condition.subject]


def digest(station: Station, known: dict[str, Any]) -> dict[str, Any]:
    """Adds the evaluations that `known` has not seen: by duty the last that met it, and by cause the last finding."""
    done, findings, seen = dict(known.get("done", {})), dict(known.get("findings", {})), known.get("seen", 0)
    for row in Evaluation.objects.filter(station=station, id__gt=seen).defer("documents").order_by("id").iterator(20):
        results, moment, seen = unpack(row.result), [row.day, row.entry], row.pk
        if row.day > station.now() // 86400 + 1:  # a slip of the year must not put the duty off
            continue
        met = list(duties.met_by(results["en"]["summary"]))
        done |= {id: max(moment, done.get(id, moment)) for id in met if not row.used_expired}
        by_language = {}
        for code in LANGUAGES:
            with language(code):
                found = dict(quality.findings(results[code]["summary"], date_of(row.day)))
                expired = Condition("expired-standard", "quality", "fault", _EXPIRED.fill(day=date_of(row.day)))
                found |= {f"{expired.cause}:{row.protocol}": expired if row.used_expired else None} if met else {}
                by_language[code] = {cause: (each, each and str(each.text)) for cause, each in found.items()}
        for cause, (each, _text) in by_language["en"].items():
            if row.day >= findings.get(cause, [row.day])[0]:
                texts = {code: str(own[cause][1]) for code, own in by_language.items()}
                findings[cause] = [row.day, each and packed(each, texts)]
    return {"seen": seen, "done": done, "findings": findings}


def has_vocs(station: Station) -> bool:
    return any(
        compound(id).is_voc for id in Measurand.objects.filter(station=station).values_list("compound", flat=True)
    )


def _systems(station: Station) -> list[str]:
    """A station that has no data yet owes nothing."""
    ids = set(Measurand.objects.filter(station=station).values_list("compound", flat=True))
    return [station.settings.standard] * has_vocs(station) + ["hj-1419", "jjf-nmhc"] * ("NMHC" in ids)


def _may_skip_check(station: Station, findings: dict[str, Any]) -> bool:
    """T/SHAEPI 028 7.1.2.2, by yesterday's data and the internal standards since then."""
    today = station.now() // 86400
    day, failure = findings.get("quality:internal-standard", (0, None))
    has_internal = station.settings.facts.get("detector") == "FID" or (day >= today - 1 and not failure)
    if not has_internal or findings.get("quality:external-standard", (0, None))[1]:
        return False
    period = Period.of(station, today - 1, today)
    return bool(period and len(period.status) == 24 and is_in_order(period.status))


def calendar_of(station: Station, watch: Watch, known: dict[str, Any]) -> list[Due]:
    done = [(id, Moment(date_of(day), entry)) for id, (day, entry) in known["done"].items()]
    for form, day, entry in Inspection.objects.filter(station=station).values_list("form", "day", "entry"):
        met = (id for id, duty in data("operations")["duties"].items() if form in duty.get("checklists", ()))
        done += [(id, Moment(date_of(day), entry)) for id in met]
    work: dict[str, tuple[Moment, Text]] = {}
    for row in rows_of(station).filter(register__in=("duty", "audit", "part")):
        moment = Moment(date.fromisoformat(row.fields["day"]), row.entry)
        if row.register != "part":
            done.append((row.fields.get("duty", "audit"), moment))
        else:
            reason = Text("After work on a key part: {part}, {day}.", part=PARTS[row.fields["part"]], day=moment.day)
            needs = data("health")["parts"][row.fields["part"]].get("needs", ())
            work |= {id: (moment, reason) for id in needs if id not in work or work[id][0] < moment}
    last = dict(sorted(done, key=lambda each: each[1]))
    # What was installed before the records begin was tested then.
    work = {id: each for id, each in work.items() if id in last or each[0].day >= date_of(watch.since)}
    may_skip = station.settings.operations.checks_daily and _may_skip_check(station, known["findings"])
    return duties.due(
        _systems(station), last, work, date_of(watch.since), today_at(station), station.settings, may_skip
    )
