"""Each standard's limits and flag codes, read from the TOML files beside this module."""

import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Literal

from vocqa.i18n import Text

StandardId = Literal["shaepi-028", "cnemc-2019"]
STANDARDS: tuple[StandardId, ...] = ("shaepi-028", "cnemc-2019")


@cache
def data(name: str) -> dict[str, Any]:
    return tomllib.loads((Path(__file__).parent / f"{name}.toml").read_text(encoding="utf-8"))


@dataclass(frozen=True)
class Clause:
    standard: str
    number: str
    table: str = ""

    def __str__(self) -> str:
        name = data(self.standard)["name"]
        if self.table:
            return str(Text("{name} {number}, Table {table}", name=name, number=self.number, table=self.table))
        return f"{name} {self.number}"


def _rules() -> dict[str, dict[str, Any]]:
    # CNEMC 2019 8.1 asks for screening but gives no figures, so both standards screen by these.
    rules: dict[str, dict[str, Any]] = data("shaepi-028")["rules"]
    return rules


def rule_clause(rule: str) -> Clause:
    entry = data("shaepi-028")["triage"] if rule == "triage" else _rules()[rule]
    return Clause(entry.get("standard", "shaepi-028"), entry["clause"], entry.get("table", ""))


def rule_limits() -> dict[str, dict[str, float]]:
    """The default limits of every rule."""
    return {rule: dict(entry.get("limits", {})) for rule, entry in _rules().items()}


def optional_rules(group: str | None = None) -> list[str]:
    """The rules that run only when asked for: the `detector`s, the `screen`s, or all."""
    return [rule for rule, entry in _rules().items() if entry.get("optional") and group in (None, entry["optional"])]
