"""Reads a network's table of codes."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from vocqa.chemistry.names import plain
from vocqa.chemistry.units import parse_unit
from vocqa.errors import InputError
from vocqa.hj212.dialect import is_compound, target_named
from vocqa.i18n import Listing, Sentences, Text
from vocqa.readers.files import open_grids, shown_name
from vocqa.settings import Settings

_HEADINGS = {
    "code": r"(?:.*\W)?code|.{0,8}(?:编码|代码)|pol\W?id",
    "name": r"(?:.*[\W_])?(?:name|compound|target|meaning|cas)(?:[\W_].*)?|.{0,8}(?:名称?|物种|组分|化合物|含义)"
    r"|cas号|因子",
    "unit": r"units?|(?:浓度|计量|数据|上传)?单位",
}
_CODE = r"[0-9a-z_.+-]{1,64}"


@dataclass
class CodeTable:
    codes: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    unknown: list[str] = field(default_factory=list)  # rows that name nothing that vocqa knows

    @property
    def summary(self) -> Sentences:
        left = Text("These rows name nothing that vocqa knows: {rows}.", rows=Listing(self.unknown))
        return Sentences(Text("Codes read: {count}.", count=len(self.codes)), left if self.unknown else None)


def _target(name: str) -> str | None:
    try:
        return target_named(name)
    except InputError:
        return None


def _columns(row: list[str]) -> dict[str, list[int]]:
    roles = [next((role for role, words in _HEADINGS.items() if re.fullmatch(words, plain(text))), "") for text in row]
    return {role: [at for at, own in enumerate(roles) if own == role] for role in _HEADINGS}


def read_code_table(path: Path) -> CodeTable:
    """A row for each code. Without headings, the columns are the code, the name and the unit."""
    table = CodeTable()
    for grid in open_grids(path, Settings()):
        if grid.height > 20_000:
            raise InputError(Text("the table has more than {most} rows", most="20,000"), grid.name)
        rows = [[*grid.row(at), "", ""] for at in range(grid.height)]
        headed = (
            (at + 1, found) for at, found in enumerate(map(_columns, rows[:20])) if found["code"] and found["name"]
        )
        first, columns = next(headed, (0, {"code": [0], "name": [1], "unit": [2]}))
        for at, row in enumerate(rows[first:], first):
            code, names = plain(row[columns["code"][0]]), [row[column] for column in columns["name"] if row[column]]
            if not names or not re.fullmatch(_CODE, code):
                continue
            place, targets = grid.place(grid.numbers[at, columns["code"][0]]), set(filter(None, map(_target, names)))
            if not targets:
                table.unknown.append(f"{code} {names[0]}")
                continue
            if table.codes.setdefault(code, target := targets.pop()) != target or targets:
                raise InputError(Text("the code {code} is given two meanings", code=code), place)
            if is_compound(target) and (unit := next((row[column] for column in columns["unit"]), "")).strip("-—/"):
                if not parse_unit(unit):
                    raise InputError(Text("“{text}” is not a known unit", text=unit), place)
                table.units[code] = unit
    if not table.codes:
        raise InputError(
            Text("no code with a known name was found. Head the columns code, name and unit."), shown_name(path)
        )
    return table
