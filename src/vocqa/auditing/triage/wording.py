"""Puts a fault into a sentence that a reviewer can check, with what to look at on the instrument."""

from collections.abc import Sequence

from vocqa.auditing.triage.fault import Fault
from vocqa.chemistry.compounds import Compound
from vocqa.i18n import Sentences, Text

_STEP = Text(
    "For {hours} hours {compound} reads {factor} times what is expected: {observed} nmol/mol against {expected}."
)
_RELEASE = Text("If the peak is sound, this is a real release of one compound: keep it.")

# By kind, or by kind and the fact that tells its variants apart.
_SENTENCES: dict[str | tuple[str, str], tuple[Text, Text]] = {
    "spike": (
        Text("{compound} alone rose to {observed} nmol/mol, where the other compounds predict {expected}."),
        Text("Check its peak for an electrical spike, a co-eluting peak or a wrong baseline."),
    ),
    "dip": (
        Text("{compound} alone fell to {observed} nmol/mol, where the other compounds predict {expected}."),
        Text("Check whether its peak was split or only partly integrated."),
    ),
    "missed-peak": (
        Text("{compound} is zero, where the other compounds predict {expected} nmol/mol."),
        Text("Check whether its peak left the retention window, and re-integrate."),
    ),
    "frozen": (
        Text("{compound} stays at exactly {observed} nmol/mol for {hours} hours, far longer than chance allows."),
        Text("Check the logger and the analysis sequence."),
    ),
    "swap": (
        Text(
            "{compound} and {partner} fit the other compounds only when exchanged: "
            "{compound} reads {observed} nmol/mol against an expected {expected}."
        ),
        Text("Check the retention windows of both peaks, and re-integrate."),
    ),
    "gain-step": (
        _STEP,
        Text("Check its calibration factor and integration, and what was changed when this began."),
    ),
    "drift": (
        Text(
            "{compound} drifts to {factor} times what is expected: in the end {observed} nmol/mol against {expected}."
        ),
        Text("Compare the single-point checks of these days, and look at the trap and the detector's response."),
    ),
    ("channel-loss", "light"): (
        Text(
            "The light compounds are at {percent} % of what the others predict "
            "({compound}: {observed} nmol/mol against {expected})."
        ),
        Text("Check the trap's cooling, the water trap and the FID channel, and test for leaks."),
    ),
    ("channel-loss", "heavy"): (
        Text(
            "The heavier compounds are at {percent} % of what the others predict "
            "({compound}: {observed} nmol/mol against {expected})."
        ),
        Text("Check desorption, the transfer line's heating and that channel's detector, and test for leaks."),
    ),
    ("channel-loss", "oxygenated"): (
        Text(
            "The oxygenated compounds are at {percent} % of what the others predict "
            "({compound}: {observed} nmol/mol against {expected})."
        ),
        Text("Check the water trap, and the sample line for condensation."),
    ),
    "sample-loss": (
        Text(
            "Every compound drops at once to about {percent} % of its level "
            "({compound}: {observed} nmol/mol against a usual {expected})."
        ),
        Text("Check the sampling flow and volume, and test for leaks."),
    ),
    "standard": (
        Text("The compounds are all near {level} nmol/mol, as in a standard gas and never in air."),
        Text("Check the quality-control log and the valve, and mark the run."),
    ),
    "zero-air": (
        Text(
            "Even the compounds that air always holds are gone ({compound}: {observed} nmol/mol against a "
            "usual {expected})."
        ),
        Text("Check for an unmarked blank run, a stuck valve or a stopped pump."),
    ),
    "carry-over": (
        Text(
            "{count} compounds are raised as if by what a standard left behind ({compound}: {observed} "
            "nmol/mol against {expected})."
        ),
        Text("Run a blank after each standard, and check the trap's bake-out."),
    ),
    "unit-slip": (_STEP, Text("That is a power of ten: check the unit and the decimal point in the logger.")),
    ("unit-slip", "all"): (
        Text(
            "Every compound steps to {factor} times its level ({compound}: {observed} nmol/mol against a "
            "usual {expected})."
        ),
        Text("That is a power of ten: check the unit and the decimal point in the logger."),
    ),
    ("unit-slip", "unit"): (
        Text(
            "The values fit the hours around them if they are read as {unit} ({compound}: {observed} against "
            "a usual {expected} nmol/mol)."
        ),
        Text("Check the unit in the logger."),
    ),
    "balance": (
        Text(
            "THC reads {observed} nmol/mol, but methane and NMHC add up to {expected}. This analyser usually "
            "agrees better."
        ),
        Text("Check both channels."),
    ),
    "disturbed": (
        Text("The analyser seems to have been disturbed or serviced: {signs}. {compound} reads {observed} nmol/mol."),
        Text("Check the station's log for zero air, span gas or warm-up."),
    ),
}


def describe(fault: Fault, compounds: Sequence[Compound]) -> Sentences:
    is_single = len(fault.columns) == 1
    variant = fault.facts.get("channel") or ("unit" if "unit" in fault.facts else "" if is_single else "all")
    finding, advice = _SENTENCES.get((fault.kind, str(variant))) or _SENTENCES[fault.kind]
    facts = {
        "compound": compounds[fault.columns[0]],
        "partner": compounds[fault.columns[-1]],
        "hours": fault.stop - fault.first,
        "observed": fault.observed,
        "expected": fault.expected,
    }
    may_be_real = is_single and fault.observed > fault.expected and fault.kind != "frozen"
    return Sentences(finding.fill(**facts | fault.facts), advice, _RELEASE if may_be_real else None)
