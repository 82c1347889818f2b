"""What evaluations mean for operations (T/SHAEPI 028 6.2.2.2, 7.1.2.1). Each works on an evaluation's summary."""

from collections.abc import Iterator, Mapping
from typing import Any

from vocqa.i18n import Sentences, Text
from vocqa.metrology.protocols import TITLES
from vocqa.operations.conditions import Condition

# By criterion: the cause and the kind of its alarm. Any other is one of its protocol.
_CAUSES = {
    "is_response": ("internal-standard", "internal-standard"),
    "natural_standard": ("natural-standard", "internal-standard"),
    "rt_warning": ("retention", "retention"),
    "rt_shift": ("retention", "retention"),
    "check": ("external-standard", "external-standard"),
    "standard_response": ("external-standard", "external-standard"),
    "blank": ("blank", "quality"),
}
_ROUTINE = ("daily", "weekly", "nmhc-daily", "flow", "leak", "curve", "dilution", "annual", "target-list")


def grade_of(summary: Mapping[str, Any]) -> str | None:
    """Table 4, for the runs that are there: a check that a station ran by itself comes without the week's others."""
    if summary["grade"] or summary["protocol"] not in _ROUTINE:
        return summary["grade"] or None
    if summary["verdict"] == "failed":
        return "unqualified"
    return "excellent" if any(each["passed"] for each in summary["criteria"]) else None


def findings(summary: Mapping[str, Any], day: object) -> Iterator[tuple[str, Condition | None]]:
    """For each cause that was tested, its condition, or None if it is in order."""
    if summary["protocol"] not in _ROUTINE:
        return
    groups: dict[tuple[str, str], list[Mapping[str, Any]]] = {}
    for each in summary["criteria"]:
        if each["passed"] is not None and (
            each["role"] in ("required", "if-given") or each["criterion"] == "rt_warning"
        ):
            groups.setdefault(_CAUSES.get(each["criterion"], (summary["protocol"], "quality")), []).append(each)
    lead = Text("{protocol} of {day}:", protocol=TITLES[summary["protocol"]], day=day)
    for (name, kind), criteria in groups.items():
        failed, cause = [each for each in criteria if not each["passed"]], f"quality:{name}"
        level = "fault" if any(each["role"] != "advisory" for each in failed) else "warning"
        said = (Text("{title}, {detail}", title=each["title"], detail=each["detail"]) for each in failed[-2:])
        yield cause, Condition(cause, kind, level, Sentences(lead, *said), name) if failed else None
    cause, text = f"reintegrated:{summary['protocol']}", Text("It passed only after re-integration (Table 4).")
    yield (
        cause,
        Condition(cause, "quality", "warning", Sentences(lead, text)) if summary["grade"] == "qualified" else None,
    )
