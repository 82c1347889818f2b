"""The kinds of alarm, each with the skill that it takes and its default response plan (T/SHAEPI 028 6.2.4.1)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from vocqa.i18n import Text, _, in_every_language

LEVELS = {"warning": Text("Warning"), "fault": Text("Fault"), "emergency": Text("Emergency")}
RANK = {level: rank for rank, level in enumerate(LEVELS)}
SKILLS = {
    "instrument": Text("Analyser"),
    "facility": Text("Building, gases and sampling"),
    "quality": Text("Quality control"),
    "data": Text("Data review"),
    "network": Text("Data transmission"),
}


@dataclass(frozen=True)
class Kind:
    title: Text
    skill: str
    clause: str  # of T/SHAEPI 028
    steps: Text  # one a line
    is_in_order: bool = False  # a safety procedure, or a sequence, is never re-ranked


KINDS = {
    "smoke": Kind(
        Text("Smoke"),
        "facility",
        "B.1",
        Text("Cut the fuel gas\nLook through the camera, and call 119 if there is fire\nGo in only when it is safe"),
        True,
    ),
    "hydrogen": Kind(
        Text("Hydrogen leak"),
        "facility",
        "B.1",
        Text("Cut the fuel gas\nVentilate, and work no switch in the room\nFind the leak before lighting the flame"),
        True,
    ),
    "oxygen": Kind(
        Text("Unsafe oxygen level"),
        "facility",
        "B.1",
        Text("Ventilate before anybody goes in\nClose the cylinders, and find the leak\nCheck the oxygen sensor"),
        True,
    ),
    "flood": Kind(
        Text("Water in the room"),
        "facility",
        "B.1",
        Text("Cut the power to what stands on the floor\nFind where the water comes from\nDry the room"),
        True,
    ),
    "intruder": Kind(
        Text("Intruder or improper operation"),
        "facility",
        "B.1",
        Text("Look at the camera's recording\nAsk whether the visit was authorised\nCheck the inlet and the locks"),
        True,
    ),
    "power": Kind(
        Text("Power supply"),
        "facility",
        "B.1",
        Text("Check the breakers and the UPS\nCheck the voltage regulator\nCall the power company"),
    ),
    "gas": Kind(
        Text("Gas running out"),
        "facility",
        "6.2.1",
        Text("Switch to the spare cylinder\nReplace the empty cylinder\nTest the regulator and the fittings for leaks"),
    ),
    "water": Kind(
        Text("Water running out"),
        "facility",
        "6.2.1",
        Text("Add deionised water\nCheck the tank and its tubing for leaks\nCheck the level sensor"),
    ),
    "part": Kind(
        Text("Part at the end of its life"),
        "instrument",
        "6.2.1",
        Text("Replace or service the part\nInspect it, and set a longer life if it is sound"),
    ),
    "flame": Kind(
        Text("Flame out"),
        "instrument",
        "B.2",
        Text("Light the flame again\nCheck the hydrogen and air supplies\nClean or replace the jet and the igniter"),
    ),
    "facility": Kind(
        Text("Building or sampling out of limits"),
        "facility",
        "6.2.2.1",
        Text("Check the air conditioner, heater or fan concerned\nClear the line or its filter\nCheck the sensor"),
    ),
    "instrument": Kind(
        Text("Instrument parameter or alarm"),
        "instrument",
        "6.2.2.1",
        Text(
            "Read the instrument's log\nCompare the setting with the method\nTest the gas path for leaks and blocks\n"
            "Check the heater, the cooler and the sensor"
        ),
    ),
    "outlier": Kind(
        Text("Unusual parameter"),
        "instrument",
        "6.2.2.1",
        Text("Look at the parameter's history\nCompare the setting with the method\nCheck the sensor"),
    ),
    "health": Kind(
        Text("System health"),
        "instrument",
        "6.2.3",
        Text("See which parameters pull the index down\nBring the next maintenance forward"),
    ),
    "sensor": Kind(
        Text("Sensor silent or implausible"),
        "network",
        "4.5",
        Text("Check the sensor's power and cable\nCheck its code and unit in the logger\nReplace the sensor"),
    ),
    "link": Kind(
        Text("Link lost"),
        "network",
        "4.6",
        Text("Check the station's power\nRestart the router and the logger\nCheck the line or the SIM card"),
    ),
    "internal-standard": Kind(
        Text("Internal standard out of range"),
        "quality",
        "6.2.2.2",
        Text(
            "Check the internal standard's gas and flow\nCheck the sample volume\nClean the ion source, and tune the MS"
        ),
    ),
    "external-standard": Kind(
        Text("External standard out of range"),
        "quality",
        "6.2.2.2",
        Text("Check the integration of the standard's peaks\nCheck the gas and the diluter\nDraw the curve again"),
    ),
    "retention": Kind(
        Text("Retention drift"),
        "quality",
        "6.2.2.2",
        Text("Reset the integration windows\nCheck the carrier flow and the oven\nBake out or replace the column"),
    ),
    "chromatogram": Kind(
        Text("Chromatogram out of order"),
        "instrument",
        "6.1.1",
        Text(
            "Look at the chromatogram beside the standard\nCheck the water removal and the gases\nBake out the column"
        ),
    ),
    "quality": Kind(
        Text("Quality control failed"),
        "quality",
        "7.1.2.1",
        Text("Follow the evaluation's next steps\nCheck the standard and its dilution\nService it, and test again"),
    ),
    "review": Kind(Text("Review falling due"), "data", "8.3", Text("Review the days at the desk, and sign them off")),
    "duty": Kind(Text("Duty falling due"), "quality", "7.1.1", Text("Carry it out, and record it")),
    "register": Kind(
        Text("Certificate or standard expiring"),
        "quality",
        "7.2",
        Text("Renew or replace it, and enter that in the register"),
    ),
}


def default_steps(kind: str) -> list[str]:
    """A step is known by its words: the English ones of a default step, or else an admin's own."""
    return KINDS[kind].steps.template.split("\n")


def shown(kind: str, step: str) -> str:
    return dict(zip(default_steps(kind), _(KINDS[kind].steps.template).split("\n"), strict=True)).get(step, step)


def steps_from(kind: str, lines: Iterable[str]) -> list[str]:
    """A default step that an admin leaves alone keeps its translation and its record."""
    known = {
        line: step
        for version in in_every_language(KINDS[kind].steps)
        for line, step in zip(version.split("\n"), default_steps(kind), strict=True)
    }
    return list(dict.fromkeys(known.get(line, line) for line in map(str.strip, lines) if line))


def tally(outcomes: Iterable[tuple[Sequence[str], bool]]) -> dict[str, list[int]]:
    """By step, how often it was taken, and how often the fault was then gone for good."""
    counts: dict[str, list[int]] = {}
    for steps, has_lasted in outcomes:
        for step in steps:
            taken, lasted = counts.get(step, (0, 0))
            counts[step] = [taken + 1, lasted + has_lasted]
    return counts


def ranked(kind: str, steps: Sequence[str], counts: dict[str, list[int]]) -> list[str]:
    """By Laplace's rule of succession, so that one success does not outweigh nine in ten."""

    def chance(step: str) -> float:
        taken, lasted = counts.get(step, (0, 0))
        return (lasted + 1) / (taken + 2)

    return list(steps) if KINDS[kind].is_in_order else sorted(steps, key=chance, reverse=True)
