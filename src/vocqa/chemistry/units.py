"""Units of amount. Inside vocqa everything is nmol/mol, with NMHC and THC as carbon."""

import re
from dataclasses import dataclass
from typing import Literal

from vocqa.chemistry.compounds import CARBON_MOLAR_MASS, METHANE, Compound, compound
from vocqa.chemistry.names import plain
from vocqa.i18n import Text

State = Literal["reference", "standard"]
MOLAR_VOLUMES: dict[State, float] = {"reference": 24.5, "standard": 22.4}  # L/mol, HJ 1419 A.3.3 and A.3.4
STATE_NAMES = {"reference": Text("reference state"), "standard": Text("standard state")}

_FRACTIONS = {"pmol/mol": 1e-3, "nmol/mol": 1.0, "µmol/mol": 1e3}
_MASSES = {"ng/m³": 1e-3, "µg/m³": 1.0, "mg/m³": 1e3}
_SYMBOLS = {
    r"pptv?|pmol/mol|(?:x)?10-12": "pmol/mol",
    r"ppbv?|nmol/mol|nl/l|partsperbillion|(?:x)?10-9": "nmol/mol",
    r"ppmv?|umol/mol|ul/l|partspermillion|(?:x)?10-6": "µmol/mol",
    r"ng/m3": "ng/m³",
    r"ug/m3": "µg/m³",
    r"mg/m3": "mg/m³",
}
_REWRITES = [
    (r"[\s^()\[\],;]|\.$", ""),
    ("×", "x"),
    ("μ|微", "u"),
    ("毫", "m"),
    ("纳", "n"),
    ("克", "g"),
    ("摩尔", "mol"),
    ("每", "/"),
    ("立方米|立方公尺", "m3"),
    (r"(?<=g)[·.*_]?m-3|(?<=g)_?m3", "/m3"),
    (r"(?<=mol)[·.*_]?mol(?:-1)?", "/mol"),
]
# Each is taken out of the text where it stands, and sets one property.
_MODIFIERS = [
    (r"(?<=/)n(?=m3)|标况|标准状态|标态|standardstate|standard|stp", "state", "standard"),
    (r"参比状态|参比|参况|referencestate|reference", "state", "reference"),
    (r"以甲烷计|asmethane|asch4", "basis", "methane"),
    (
        r"以碳计|以c计|ascarbon|carbon|asc$|(?:(?<=pp[tbm])|(?<=pp[tbm]v)|(?<=g)|(?<=mol))-?c",
        "basis",
        "carbon",
    ),
]


@dataclass(frozen=True)
class Unit:
    symbol: str
    basis: str = ""  # "carbon" or "methane" if the amount is counted as such
    state: State | None = None  # only where the unit itself says so

    def __str__(self) -> str:
        basis = {"": "", "carbon": " C", "methane": " as CH4"}[self.basis]
        return (self.symbol.replace("/m³", "/Nm³") if self.state == "standard" else self.symbol) + basis

    @property
    def is_mass(self) -> bool:
        return self.symbol in _MASSES

    def factor(self, of: Compound, state: State = "reference") -> float:
        """What to multiply a value in this unit by, to have nmol/mol."""
        per_molecule = of.carbons if self.basis else 1
        if not self.is_mass:
            return _FRACTIONS[self.symbol] / per_molecule
        molar_mass = {"": of.molar_mass, "carbon": CARBON_MOLAR_MASS, "methane": compound(METHANE).molar_mass}
        return _MASSES[self.symbol] * MOLAR_VOLUMES[self.state or state] / molar_mass[self.basis] / per_molecule


NMOL_PER_MOL = Unit("nmol/mol")
UG_PER_M3 = Unit("µg/m³")


def parse_unit(text: str) -> Unit | None:
    """The unit that the whole text names, or None."""
    text = plain(text)
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, replacement, text)
    properties = {}
    for pattern, name, value in _MODIFIERS:
        text, found = re.subn(pattern, "", text)
        if found:
            properties[name] = value
    for pattern, symbol in _SYMBOLS.items():
        if re.fullmatch(pattern, text):
            states: dict[str | None, State] = {state: state for state in MOLAR_VOLUMES}
            return Unit(symbol, properties.get("basis", ""), states.get(properties.get("state")))
    return None
