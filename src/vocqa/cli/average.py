"""`vocqa average`"""

import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from vocqa.cli.options import (
    AsJson,
    Config,
    DateOrder,
    Language,
    Mappings,
    Sheets,
    Standard,
    State,
    Station,
    StatusLog,
    TimeLabel,
    Unit,
    chosen,
    mapped,
    option,
)
from vocqa.errors import InputError
from vocqa.i18n import Text, _, language

HELP = Text("Make minute, cycle, hour and day records (HJ 1419 Appendix A).")


def average(
    context: typer.Context,
    files: Annotated[list[Path], typer.Argument(metavar="FILE", help=str(Text("One station's exports.")))],
    out: Annotated[
        Path | None, option("--out", metavar="DIR", help=Text("The folder for the tables. Without it, one is printed."))
    ] = None,
    periods: Annotated[
        str | None,
        option(
            "--period",
            metavar="LIST",
            help=Text("Any of minute, cycle, hour and day. Default: all, or hour if printed."),
        ),
    ] = None,
    formats: Annotated[
        str, option("--format", metavar="LIST", help=Text("Any of csv, parquet and xlsx. Default: csv,xlsx."))
    ] = "csv,xlsx",
    to_unit: Annotated[
        str, option("--to", metavar="UNIT", help=Text("The unit of the tables. Default: nmol/mol."))
    ] = "nmol/mol",
    nmhc_type: Annotated[
        Literal["I", "II"] | None,
        option("--type", help=Text("The NMHC system's type, for the decimal places. Default: I.")),
    ] = None,
    method: Annotated[
        Literal["difference", "direct"] | None,
        option("--method", help=Text("Default: whichever gives what the file lacks.")),
    ] = None,
    curve: Annotated[
        Path | None,
        option("--curve", metavar="FILE", help=Text("The curves' points, to calculate amounts from peak areas.")),
    ] = None,
    cycle: Annotated[
        int | None, option("--cycle", metavar="MINUTES", help=Text("Average minute data to cycles of this length."))
    ] = None,
    status: StatusLog = None,
    standard: Standard = None,
    unit: Unit = None,
    state: State = None,
    time_label: TimeLabel = None,
    date_order: DateOrder = None,
    mappings: Mappings = None,
    station: Station = None,
    sheets: Sheets = None,
    config: Config = None,
    as_json: AsJson = False,
    lang: Language = None,
) -> None:
    import polars as pl

    from vocqa.api.averaging import period_records
    from vocqa.chemistry.units import parse_unit
    from vocqa.cli.terminal import print_json, printable
    from vocqa.documents.folder import staged
    from vocqa.documents.plain_files import write_csv
    from vocqa.settings import Settings

    wanted = chosen(formats, ("csv", "parquet", "xlsx"))
    if not (target := parse_unit(to_unit)):
        raise InputError(Text("“{text}” is not a known unit", text=to_unit), "--to")
    if cycle is not None and (cycle < 1 or 60 % cycle):
        raise InputError(Text("a cycle must divide the hour"), "--cycle")
    settings = Settings.load(
        config,
        standard=standard,
        unit=unit,
        state=state,
        time_label=time_label,
        date_order=date_order,
        columns=mapped(mappings),
        station=station,
        sheets=sheets or None,
        facts={"nmhc_type": nmhc_type} if nmhc_type else None,
    )
    records = period_records(files, settings, target, method, cycle, curve, status)
    names = records.periods if out else ["hour", "day"] if as_json else ["hour"]
    names = chosen(periods, records.periods, "--period") if periods else names
    tables: dict[str, pl.DataFrame] = {name: getattr(records, name)() for name in names}
    written = []
    if out:
        with staged(out, keep=filter(None, [*files, curve, status])) as folder:
            for name, table in tables.items():
                if "csv" in wanted:
                    write_csv(table, folder / f"{name}.csv")
                if "parquet" in wanted:
                    table.write_parquet(folder / f"{name}.parquet")
            if "xlsx" in wanted:
                from vocqa.documents.period_workbook import write_periods

                with language(context.obj):
                    both = {
                        name: tables[name] if name in tables else getattr(records, name)() for name in ("hour", "day")
                    }
                    write_periods(records, both, folder / "averages.xlsx")
            written = sorted(path.name for path in folder.iterdir())
    notes = [{"kind": note.kind, "topic": note.topic, "text": str(note.text)} for note in records.samples.notes]
    if as_json:
        shown = {name: table for name, table in tables.items() if periods or name in ("hour", "day")}
        rows = {
            name: table.with_columns(pl.col(pl.Datetime, pl.Date).dt.to_string("iso:strict").str.head(19)).to_dicts()
            for name, table in shown.items()
        }
        print_json(
            {
                "unit": str(target),
                "state": target.state or settings.state,
                "type": records.nmhc_type,
                **rows,
                "notes": notes,
            }
        )
        return
    for note in notes:
        print(printable(note["text"]), file=sys.stderr)
    if out:
        print("\n".join(_("Written: {path}", path=out / name) for name in written))
    else:
        print("\n".join(table.write_csv(datetime_format="%Y-%m-%d %H:%M:%S") for table in tables.values()), end="")
