"""`vocqa health`"""

from pathlib import Path
from typing import Annotated, Any

import typer

from vocqa.cli.options import AsJson, Config, DateOrder, Language, Sheets, Station, option
from vocqa.cli.terminal import print_json, print_table, printable
from vocqa.errors import InputError
from vocqa.i18n import Text, _, show

HELP = Text("Score a system's health from its status log, and say when its gases and parts run out.")


def health(
    file: Annotated[
        Path | None, typer.Argument(metavar="FILE", help=str(Text("A time column, and a column per parameter.")))
    ] = None,
    lists: Annotated[bool, option("--list", help=Text("List the parameters, with their default limits."))] = False,
    config: Config = None,
    date_order: DateOrder = None,
    sheets: Sheets = None,
    station: Station = None,
    as_json: AsJson = False,
    lang: Language = None,
) -> None:
    if lists:
        return _list(as_json)
    if not file:
        raise InputError(Text("{name} is required.", name="FILE"))
    from vocqa.api.health import assess_health
    from vocqa.settings import Settings

    found = assess_health(file, Settings.load(config, date_order=date_order, sheets=sheets, station=station))
    return print_json(found) if as_json else _print(found)


def _list(as_json: bool) -> None:
    from vocqa.health.gauges import limits_text
    from vocqa.standards.parameters import COMPONENTS, TITLES, parameters

    rows = [
        [id, str(TITLES[id]), str(COMPONENTS[each.component]), each.unit, str(limits_text(each))]
        for id, each in parameters().items()
    ]
    if as_json:
        return print_json([dict(zip(("id", "name", "component", "unit", "limits"), row, strict=True)) for row in rows])
    return print_table(["id", _("Parameter"), _("Component"), _("Unit"), _("Limit")], rows)


def _print(found: dict[str, Any]) -> None:
    from vocqa.chemistry.rounding import rounded
    from vocqa.health.gauges import METHODS, range_text
    from vocqa.health.indices import GRADES
    from vocqa.health.report import BASES

    def scored(row: dict[str, Any]) -> list[str]:
        index = "–" if row["index"] is None else str(rounded(row["index"], 1))
        return [index, str(GRADES[row["grade"]]), f"−{rounded(row['pull'], 1)}" if row.get("pull", 0) >= 0.05 else ""]

    index, grade, _pull = scored(found)
    print(
        _(
            "At {time} the health index is {index}: {grade}.",
            time=found["time"].replace("T", " "),
            index=index,
            grade=grade,
        )
    )
    if (worst := found["worst"]) and worst["grade"] != "healthy":
        print(
            printable(
                _(
                    "The worst is “{name}”, at {index}: {grade}.",
                    name=worst["name"],
                    index=scored(worst)[0],
                    grade=scored(worst)[1],
                )
            )
        )
    rows = []
    for component in found["components"]:
        rows.append([component["name"], "", "", *scored(component), ""])
        for each in (each for each in found["parameters"] if each["component"] == component["id"]):
            value = "–" if each["value"] is None else f"{each['value']:.6g} {each['unit']}"
            limits = range_text(each["low"], each["high"])
            rows.append([f"  {each['name']}", value, limits, *scored(each), str(METHODS[each["method"]])])
    print()
    print_table(
        [_("Parameter"), _("Value"), _("Limit"), _("Index"), _("Grade"), _("Points lost"), _("Judged by")], rows
    )
    if found["forecasts"]:
        print()
        rows = [
            [
                each["name"],
                each["time"][:10],
                f"{each['earliest'][:10]} – {(each['latest'] or '')[:10]}",
                show(BASES[each["basis"]]),
            ]
            for each in found["forecasts"]
        ]
        print_table([_("Forecast"), _("Reaches its limit"), _("Range"), _("Judged by")], rows)
    notes = [
        each["text"] for kind in ("outliers", "warnings", "ignored", "not_evaluated", "assumed") for each in found[kind]
    ]
    print("".join(f"\n- {printable(text)}" for text in notes))
