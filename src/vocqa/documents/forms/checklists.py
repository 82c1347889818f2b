"""The forms that are filled in by hand at the station: T/SHAEPI 028 I.1 and I.6, and CNEMC 2019 forms 1, 2 and 9."""

from collections.abc import Iterable, Iterator, Sequence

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


@form("shaepi-i.1", Text("Record of station inspections"), "T/SHAEPI 028 I.1")
def inspection(filling: Filling) -> Iterator[Block]:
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
    boxes = [_("Normal {box} Abnormal {box}", box=BOX)] * 3
    groups = ((_("Outside and around"), outside), (_("Inside"), inside))
    rows = [row for group, text in groups for row in grouped(group, ([left(item), *boxes] for item in items(text)))]
    yield fields([filling.field("station"), filling.field("organisation")])
    yield table([10, 36, 18, 18, 18], [[_("Area"), _("Item"), *[_("Date: ____")] * 3]], rows)
    yield box(_("What was abnormal, and what was done"), 3)
    yield signed(filling)


@form("shaepi-i.6", Text("Record of a fault and its repair"), "T/SHAEPI 028 I.6")
def repair(filling: Filling) -> Iterator[Block]:
    yield fields(
        [filling.field("instrument_name")],
        [filling.field("model"), filling.field("serial")],
        [(_("Repaired by"), ""), (_("Date of the repair"), "")],
    )
    yield box(_("Symptoms or alarms before the repair"), 6)
    headings = [
        [label(_("Before the repair"), 2), label(_("After the repair"), 2)],
        [label(_("Parameter")), label(_("Indicated"))] * 2,
    ]
    yield table([1] * 4, headings, [], least_rows=5)
    yield table([1, 1], [[_("Part replaced"), _("Model or serial number of the new part")]], [], least_rows=4)
    yield box(_("Outcome of the repair"), 6)
    yield signed(filling)


@form("cnemc-4.1", Text("Record of station building checks"), "CNEMC 2019, 4-1")
def building(filling: Filling) -> Iterator[Block]:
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
    rows: list[list[object]] = [[left(item), *[yes_or_no(None)] * 4] for item in items(questions)]
    rows += [[left(item)] for item in [*items(readings), "", ""]]
    rows.append([label(_("Tested by"))])
    yield fields([filling.field("province"), filling.field("station")])
    yield table([36, 16, 16, 16, 16], [[_("Item"), *[_("Date: ____")] * 4]], rows)
    yield signed(filling)


@form("cnemc-4.2", Text("Record of system status checks"), "CNEMC 2019, 4-2")
def status(filling: Filling) -> Iterator[Block]:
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
    rows = grouped(_("System parameters"), ([left(item)] for item in items(parameters)))
    rows += grouped(_("Hardware"), ([left(item), "", *[yes_or_no(None)] * 4] for item in items(hardware)))
    headings = [_("Area"), _("Item"), _("Reference range"), *[_("Date: ____")] * 4]
    yield station_and_system(filling)
    yield table([9, 29, 10, 13, 13, 13, 13], [headings], [*rows, [label(_("Tested by"), 3)]])
    yield note(_("Check weekly. Add or remove items to suit the system."))
    yield signed(filling)


@form("cnemc-4.9", Text("Record of maintenance"), "CNEMC 2019, 4-9", is_landscape=True)
def maintenance(filling: Filling) -> Iterator[Block]:
    headings = items(_("No.\nDate\nTime\nProblem\nWork done\nData affected from\nData restored at\nDone by"))
    rows: list[list[object]] = []
    for place, row in enumerate(filling.facts.get("outages", ()), 1):
        start = show_fact(row.get("start"))
        rows.append([place, start[:10], start[11:], left(row.get("description")), "", start, show_fact(row.get("end"))])
    rows += [[place] for place in range(len(rows) + 1, 17)]
    yield station_and_system(filling)
    yield table([4, 9, 7, 23, 23, 13, 13, 8], [headings], rows)
    yield signed(filling)
