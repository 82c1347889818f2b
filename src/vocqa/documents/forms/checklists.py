"""The forms that are filled in at the station: T/SHAEPI 028 I.1 and I.6, and CNEMC 2019 forms 1, 2 and 9."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, Literal

from vocqa.documents.forms.base import BOX, Filling, fields, form, label, left, note, signed, table, yes_or_no
from vocqa.documents.model import Block, Grid
from vocqa.facts import show_fact
from vocqa.i18n import Text, _


def items(text: str) -> list[str]:
    """A list is one message with a line an item, so that it is translated as a whole."""
    return text.split("\n")


def grouped(group: object, rows: Iterable[Sequence[object]]) -> list[list[object]]:
    """The rows, under a cell that spans them."""
    built = [list(row) for row in rows]
    return [[label(group, rows=len(built)), *built[0]], *built[1:]]


def box(title: object, lines: int, text: str = "") -> Grid:
    """Room to write."""
    return Grid([1], [[left(_("{place}: {cause}", place=title, cause=text) + "\n " * (1 if text else lines))]])


def station_and_system(filling: Filling) -> Grid:
    return fields(
        [filling.field("province"), filling.field("station")], [filling.field("model"), filling.field("serial")]
    )


@dataclass(frozen=True)
class Item:
    """Its id is its list's name and its place there, and is stored: add new items at the end of a list."""

    id: str
    group: str
    text: str
    kind: Literal["state", "yes-no", "reading"]


def _listed(name: str, group: str, kind: Literal["state", "yes-no", "reading"], text: str) -> list[Item]:
    return [Item(f"{name}-{place}", group, each, kind) for place, each in enumerate(items(text), 1)]


def _station_items() -> list[Item]:
    outside = _(
        "Roads, power and communication lines, water and drains\nFences and barriers\n"
        "Weeds, standing water and obstructing branches are cleared\nLightning protection\nThe roof is sound and dry\n"
        "Weather mast"
    )
    inside = _(
        "Temperature, humidity and pressure\nPower supply and network\nExhaust fan\nAir conditioning and other "
        "equipment\n"
        "Cylinder regulators' pressure\nStandard gases are in date\nTools, consumables and spare parts\n"
        "Automatic fire extinguisher\nNo unusual smell\nPlugs and sockets\nThe manifold's inlet and exhaust\n"
        "The manifold's rain guard\nThe system's key parts"
    )
    return _listed("outside", _("Outside and around"), "state", outside) + _listed(
        "inside", _("Inside"), "state", inside
    )


def _building_items() -> list[Item]:
    questions = _(
        "Power supply and lighting work\nCameras work\nWeather sensors work\nGas cylinders are secured and tight\n"
        "The zero-air generator works\nThe hydrogen generator works\nIts silica gel was replaced\n"
        "The data logger communicates\nThe sample filter was replaced\nSampling and exhaust fans work\n"
        "Thermometer, hygrometer and barometer work"
    )
    readings = _(
        "Room temperature (°C)\nRoom humidity (%)\nPAMS and TO-15 cylinders (psi)\nNitrogen cylinder (MPa)\n"
        "Helium cylinder (MPa)\nAir cylinder (MPa)"
    )
    return _listed("question", "", "yes-no", questions) + _listed("reading", "", "reading", readings)


def _system_items() -> list[Item]:
    parameters = _(
        "Valve box temperature (°C)\nInternal temperature (°C)\nTrapping temperature (°C)\nDesorption temperature "
        "(°C)\n"
        "Desorption flow (mL/min)\nWater trap temperature (°C)\nWater trap heating rate (°C/s)\nTrap heating rate "
        "(°C/s)\n"
        "Hot backflush (mL/min)\nSample volume (mL)\nCarrier flow (mL/min)\nCarrier pressure\nSample flow (mL/min)\n"
        "Oven programme\nGC inlet temperature (°C)\nValve head temperature (°C)\nFID temperature (°C)\nFID signal\n"
        "EI energy\nMS temperature (°C)\nVoltage and current\nMS signal"
    )
    hardware = _(
        "Condensation in the sample line\nThe system is tight\nThe water removal works\nThe gas generators work\n"
        "The carrier gas purifiers work\nTrap, valve diaphragms and columns are sound"
    )
    return [
        *_listed("parameter", _("System parameters"), "reading", parameters),
        *_listed("hardware", _("Hardware"), "yes-no", hardware),
    ]


# By form: its items, and how many visits one sheet holds.
CHECKLISTS = {"shaepi-i.1": (_station_items, 3), "cnemc-4.1": (_building_items, 4), "cnemc-4.2": (_system_items, 4)}


def _answer(item: Item, given: object) -> str:
    if item.kind == "reading":
        return str(given or "")
    if item.kind == "yes-no":
        return yes_or_no(None if given is None else bool(given))
    return _("Normal {box} Abnormal {box}", box=BOX) if given is None else _("Normal") if given else _("Abnormal")


def _visits(id: str, filling: Filling, *between: str) -> tuple[list[str], list[list[object]], list[str]]:
    """The dates, the rows and the names of a checklist. Each of `filling.entries` is a visit."""
    listed, count = CHECKLISTS[id]
    visits = [*filling.entries, *[{}] * count][:count]
    rows: list[list[object]] = []
    for group, own in groupby(listed(), lambda item: item.group):
        lines = [
            [left(item.text), *between, *(_answer(item, each.get("answers", {}).get(item.id)) for each in visits)]
            for item in own
        ]
        rows += grouped(group, lines) if group else lines
    return [each.get("day") or _("Date: ____") for each in visits], rows, [each.get("by", "") for each in visits]


def _remarks(filling: Filling) -> str:
    return "\n".join(f"{each['day']} {each['remark']}" for each in filling.entries if each["remark"])


@form("shaepi-i.1", Text("Record of station inspections"), "T/SHAEPI 028 I.1")
def inspection(filling: Filling) -> Iterator[Block]:
    dates, rows, _names = _visits("shaepi-i.1", filling)
    yield fields([filling.field("station"), filling.field("organisation")])
    yield table([10, 36, 18, 18, 18], [[_("Area"), _("Item"), *dates]], rows)
    yield box(_("What was abnormal, and what was done"), 3, _remarks(filling))
    yield signed(filling)


@form("shaepi-i.6", Text("Record of a fault and its repair"), "T/SHAEPI 028 I.6")
def repair(filling: Filling) -> Iterator[Block]:
    given = defaultdict[str, Any](str, *filling.entries[:1])
    yield fields(
        [filling.field("instrument_name")],
        [filling.field("model"), filling.field("serial")],
        [(_("Repaired by"), given["by"]), (_("Date of the repair"), given["day"])],
    )
    yield box(_("Symptoms or alarms before the repair"), 6, given["symptoms"])
    headings = [
        [label(_("Before the repair"), 2), label(_("After the repair"), 2)],
        [label(_("Parameter")), label(_("Indicated"))] * 2,
    ]
    yield table([1] * 4, headings, given["parameters"], least_rows=5)
    yield table(
        [1, 1], [[_("Part replaced"), _("Model or serial number of the new part")]], given["parts"], least_rows=4
    )
    yield box(_("Outcome of the repair"), 6, given["outcome"])
    yield signed(filling)


@form("cnemc-4.1", Text("Record of station building checks"), "CNEMC 2019, 4-1")
def building(filling: Filling) -> Iterator[Block]:
    dates, rows, names = _visits("cnemc-4.1", filling)
    yield fields([filling.field("province"), filling.field("station")])
    yield table([36, 16, 16, 16, 16], [[_("Item"), *dates]], [*rows, [], [], [label(_("Tested by")), *names]])
    yield from [note(_remarks(filling))] * bool(_remarks(filling))
    yield signed(filling)


@form("cnemc-4.2", Text("Record of system status checks"), "CNEMC 2019, 4-2")
def status(filling: Filling) -> Iterator[Block]:
    dates, rows, names = _visits("cnemc-4.2", filling, "")
    headings = [_("Area"), _("Item"), _("Reference range"), *dates]
    yield station_and_system(filling)
    yield table([9, 29, 10, 13, 13, 13, 13], [headings], [*rows, [label(_("Tested by"), 3), *names]])
    yield note(_remarks(filling) or _("Check weekly. Add or remove items to suit the system."))
    yield signed(filling)


@form("cnemc-4.9", Text("Record of maintenance"), "CNEMC 2019, 4-9", is_landscape=True)
def maintenance(filling: Filling) -> Iterator[Block]:
    headings = items(_("No.\nDate\nTime\nProblem\nWork done\nData affected from\nData restored at\nDone by"))
    rows: list[list[object]] = []
    for place, row in enumerate(filling.entries or filling.facts.get("outages", ()), 1):
        start = show_fact(row.get("start"))
        rows.append(
            [
                place,
                start[:10],
                start[11:],
                left(row.get("description")),
                left(row.get("work")),
                start,
                show_fact(row.get("end")),
                row.get("by"),
            ]
        )
    rows += [[place] for place in range(len(rows) + 1, 17)]
    yield station_and_system(filling)
    yield table([4, 9, 7, 23, 23, 13, 13, 8], [headings], rows)
    yield signed(filling)
