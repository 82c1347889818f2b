"""Options that several commands share."""

from collections.abc import Collection
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from vocqa.errors import InputError
from vocqa.i18n import Listing, Text


def option(
    *names: str, help: Text, metavar: str | None = None, least: int | None = None, most: int | None = None
) -> Any:
    """The help is translated on import, which `main` delays until the language is known."""
    return typer.Option(*names, help=str(help), metavar=metavar, show_default=False, min=least, max=most)


Language = Annotated[
    Literal["zh", "en"] | None,
    option(
        "--lang",
        help=Text("The language. By default, messages follow the locale and documents are in Chinese."),
    ),
]
Config = Annotated[Path | None, option("--config", metavar="FILE", help=Text("The station's settings, in TOML."))]
AsJson = Annotated[bool, option("--json", help=Text("Print only JSON."))]
Standard = Annotated[
    Literal["shaepi-028", "cnemc-2019"] | None, option("--standard", help=Text("The standard. Default: shaepi-028."))
]
Unit = Annotated[
    str | None, option("--unit", metavar="UNIT", help=Text("The unit, where the file names none. Default: nmol/mol."))
]
State = Annotated[
    Literal["reference", "standard"] | None,
    option("--state", help=Text("The state of mass concentrations. Default: reference.")),
]
TimeLabel = Annotated[
    Literal["end", "start"] | None,
    option("--time-label", help=Text("Whether a time is its sample's end or start. Default: end.")),
]
DateOrder = Annotated[
    Literal["ymd", "dmy", "mdy"] | None,
    option("--date-order", help=Text("The order of year, month and day, where it is ambiguous.")),
]
Mappings = Annotated[
    list[str] | None,
    option("--map", metavar="NAME=COMPOUND", help=Text("What a column or an item is, or NAME=ignore. Repeatable.")),
]
Station = Annotated[
    str | None, option("--station", metavar="NAME", help=Text("The station, if the files hold several."))
]
Sheets = Annotated[list[str] | None, option("--sheet", metavar="NAME", help=Text("Read only this sheet. Repeatable."))]
Checks = Annotated[Path | None, option("--qc", metavar="FILE", help=Text("Quality-control results, with their times."))]
StatusLog = Annotated[
    Path | None, option("--status", metavar="FILE", help=Text("The instrument's status: power, alarms and parameters."))
]
Results = Annotated[Path, option("--out", metavar="DIR", help=Text("The folder for the results."))]
Strict = Annotated[bool, option("--strict", help=Text("Make every finding suspect, with no triage."))]
AUDIT_FORMATS = "parquet,xlsx,html"
AuditFormats = Annotated[
    str,
    option("--format", metavar="LIST", help=Text("Any of parquet, csv, xlsx and html. Default: parquet,xlsx,html.")),
]
History = Annotated[
    list[Path] | None, option("--history", metavar="FILE", help=Text("The station's earlier data. Repeatable."))
]
Chromatograms = Annotated[
    Path | None, option("--chromatograms", metavar="DIR", help=Text("A folder of these hours' chromatograms."))
]
Weather = Annotated[Path | None, option("--weather", metavar="FILE", help=Text("Wind, rain and routine pollutants."))]
Neighbours = Annotated[
    list[Path] | None, option("--neighbour", metavar="FILE", help=Text("A nearby station's data. Repeatable."))
]
Model = Annotated[Path | None, option("--model", metavar="PATH", help=Text("A model from vocqa learn, or its folder."))]
Scheduler = Annotated[
    str | None, option("--scheduler", metavar="ADDRESS", help=Text("A Dask scheduler, as tcp://HOST:PORT."))
]
Processes = Annotated[
    int | None, option("--jobs", metavar="N", least=1, most=256, help=Text("Processes. Default: one for each core."))
]
Jobs = Annotated[
    int | None,
    option(
        "--jobs",
        metavar="N",
        least=0,
        most=64,
        help=Text("Processes for the jobs. Default: 1, or with PostgreSQL one for each core, up to 8."),
    ),
]
DocumentFormats = Annotated[
    str, option("--format", metavar="LIST", help=Text("Any of pdf, docx, xlsx and html. Default: all."))
]
Host = Annotated[
    str,
    option("--host", metavar="ADDRESS", help=Text("The address to listen on. Default: 127.0.0.1, this machine alone.")),
]
HJ212_PORT = 9212
Edition = Annotated[Literal["2005", "2017", "2025"] | None, option("--edition", help=Text("The edition of HJ 212."))]
Crc = Annotated[Literal["standard", "modbus"] | None, option("--crc", help=Text("The CRC variant. Default: standard."))]
Key = Annotated[str | None, option("--key", metavar="KEY", help=Text("The SM4 key: 16 letters or digits."))]
# Named here too, so that the help does not wait for the protocols to load. A test holds the two lists together.
PROTOCOLS = (
    "daily, weekly, flow, leak, dilution, curve, commissioning, trial-run, acceptance, annual, target-list, "
    "uncertainty, nmhc-type-test, nmhc-daily, nmhc-calibration, voc-calibration"
)
Protocol = Annotated[str, typer.Argument(metavar="PROTOCOL", help=PROTOCOLS)]


def mapped(mappings: list[str] | None) -> dict[str, str]:
    columns = {}
    for mapping in mappings or ():
        name, _, target = mapping.rpartition("=")
        if not name:
            raise InputError(Text("write it as NAME=COMPOUND, not “{text}”", text=mapping), "--map")
        columns[name] = target.strip()
    return columns


def settings_of(context: typer.Context) -> dict[str, Any]:
    """The settings among the options of `audit`."""
    given = context.params
    found = {name: given[name] or None for name in ("standard", "state", "time_label", "date_order", "strict")}
    found |= {"unit": given["unit"], "station": given["station"], "sheets": list(given["sheets"] or ()) or None}
    return found | {"columns": mapped(given["mappings"])}


def evidence_of(context: typer.Context) -> dict[str, Any]:
    """The same for its other files, as keywords of `vocqa.audit`."""
    given = context.params
    lists = {name: list(map(Path, given[name] or ())) for name in ("history", "neighbours")}
    return lists | {
        name: given[name] and Path(given[name]) for name in ("qc", "status", "chromatograms", "weather", "model")
    }


def chosen(listing: str, choices: Collection[str], name: str = "--format") -> list[str]:
    """The items of a list with commas."""
    items = list(dict.fromkeys(item.strip().lower() for item in listing.split(",")))
    for item in (item for item in items if item not in choices):
        raise InputError(Text("“{value}” is not one of {choices}", value=item, choices=Listing(choices, 40)), name)
    return items
