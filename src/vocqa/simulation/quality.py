"""Simulated results of quality-control tests, to fill the templates with. The instrument is sound."""

import zlib
from datetime import date, datetime, timedelta

import numpy as np

from vocqa.chemistry.compounds import NMHC, compound
from vocqa.chemistry.names import ids_of
from vocqa.facts import FACTS, GROUPS, Facts
from vocqa.i18n import _
from vocqa.metrology.protocols import Protocol
from vocqa.metrology.sheets import INTERNAL_STANDARDS, Row, Sheet
from vocqa.standards import data

_BEGAN = datetime(2026, 3, 2, 9)
_INTERNAL_AMOUNT, _INTERNAL_AREA = 4.0, 250_000
_RESPONSE_FACTORS = dict(
    zip(ids_of("ethylene", "toluene", "ethyl acetate", "trichloroethylene"), (0.95, 0.98, 0.72, 1.02), strict=True)
)
_BFB = {50: 18, 75: 47, 95: 100, 96: 6.6, 173: 0.4, 174: 82, 175: 5.9, 176: 79.5, 177: 5.2}
_NUMBERS = {
    "temperature": 24.5,
    "humidity": 48,
    "pressure": 101.3,
    "voltage": 221,
    "frequency": 50,
    "leak_limit": 2,
    "room_area": 20,
    "inlet_height": 15,
    "inlet_above_roof": 1.5,
    "gas_uncertainty": 2,
    "is_gas_uncertainty": 5,
    "gas_amount": 1000,
    "is_gas_amount": 1000,
    "gas_flow_error": 0.8,
    "diluent_flow_error": 0.5,
    "sampling_flow_error": 1.2,
    "is_flow_error": 1.2,
    "range_upper": 2000,
    "display_unit": 0.1,
    "insulation": 500,
    "pressure_drop": 0.002,
    "manifold_diameter": 3,
    "residence_time": 8,
    "manifold_temperature": 40,
    "branch_spacing": 10,
    "branch_length": 2,
    "filter_pores": 2,
    "hydrogen_purity": 99.999,
    "interval": 12,
    "loop_volume": 2,
    "carrier_flow": 400,
}
_LEFT_EMPTY = ("date", "received", "canister_filled", "deviations", "sampling", "remarks", "nominal_basis", "place")


def example_facts(protocol: Protocol) -> Facts:
    """Every name and number says that it is simulated."""
    facts: Facts = {}
    for id in (id for group in protocol.facts for id in GROUPS.get(group, {}) if id not in _LEFT_EMPTY):
        fact = FACTS[id]
        by_kind = {
            "yes-no": True,
            "date": date(2026, 12, 31) if "expiry" in id else date(2026, 2, 1),
            "text": _("(simulated)"),
        }
        facts[id] = _NUMBERS.get(id) or (fact.choices[0] if fact.choices else by_kind.get(fact.kind))
        if id.endswith(("serial", "number")):
            facts[id] = f"SIM-{zlib.crc32(id.encode()) % 1000:03}"
    standard = {
        "name": _("Simulated standard gas"),
        "serial": "SIM-1",
        "uncertainty": "U = 2 %, k = 2",
        "certificate": "SIM-2",
    }
    outage = {
        "start": _BEGAN + timedelta(days=40),
        "end": _BEGAN + timedelta(days=40, hours=5),
        "description": _("Simulated power cut"),
    }
    facts |= {
        "station": _("Simulated station"),
        "rounding": 0.01 if protocol.as_carbon else 0.001,
        "has_oxidiser": False,
    }
    formers = "ethylene propylene toluene m/p-xylene o-xylene isoprene 1-butene isopentane n-butane ethylbenzene"
    facts |= {"key_compounds": list(ids_of(*formers.split()))}
    facts |= {"standards": [standard | {"expiry": date(2026, 12, 31)}], "outages": [outage]}
    return facts | ({"date": _BEGAN.date()} if "certificate" in protocol.facts else {})


class Example:
    """Call it for each cell."""

    def __init__(self, protocol: Protocol, seed: int = 0) -> None:
        self.is_nmhc, self.rng = protocol.as_carbon, np.random.default_rng(seed)

    def _near(self, value: float, share: float, decimals: int = 3) -> float:
        return round(float(value * (1 + share * self.rng.standard_normal())), decimals)

    def __call__(self, sheet: Sheet, row: Row, field: str) -> object:
        id = row.get("compound", NMHC)
        entry, test = compound(id), row.get("test", sheet.test)
        nominal = row.get("nominal") or row.get("level") or row.get("setpoint") or sheet.nominal or 0
        if field == "time":
            return _BEGAN + timedelta(hours=row["at"])
        if field == "nominal":
            return self._near(nominal, 0.002, 2) if "setpoint" in row else nominal
        if field == "internal" and entry.detector == "MS" and entry.group != "internal":
            return INTERNAL_STANDARDS[int(np.searchsorted([4, 7, 8], entry.carbons))]
        if field == "rt":
            return self._near(3 + 0.25 * entry.order, 0.001)
        if field == "area":
            return self._area(test, row, nominal)
        if field == "measured" and not (test == "conversion" or (test == "curve" and sheet.series)):
            return self._measured(test, row, nominal)
        constants = {"is_nominal": _INTERNAL_AMOUNT if entry.group == "internal" else None, "width": 0.1, "mdl": 0.03}
        return (constants | {"added": 2 if test == "recovery" else round(8.2e-8 * entry.molar_mass * nominal, 7)}).get(
            field
        )

    def _area(self, test: str, row: Row, nominal: float) -> float:
        entry = compound(row.get("compound", NMHC))
        if test == "bfb":
            return self._near(1000 * _BFB[int(row["condition"].split()[1])], 0.005, 0)
        if entry.group == "internal":
            return self._near(_INTERNAL_AREA, 0.06 if test == "air" else 0.002, 0)
        if self.is_nmhc:
            return self._near(0.65 * nominal * _RESPONSE_FACTORS.get(entry.id, 1) + 8 * (test == "curve"), 0.003)
        if nominal > 20:  # a standard addition, on top of the air's own
            return self._near(entry.carbons * (nominal + 2), 0.008, 1)
        return self._near(9000 * entry.carbons * (nominal + 0.01 * self.rng.standard_normal()), 0.003, 0)

    def _measured(self, test: str, row: Row, nominal: float) -> float:
        id = row.get("compound", NMHC)
        if test in ("flow", "dilution", "flowmeter", "leak", "cycle"):
            return self._near(nominal or 12, 0.002, 2)
        if test in ("blank", "system-blank", "residue", "zero-drift"):
            return abs(self._near(3, 0.3, 1) if self.is_nmhc else self._near(0.002, 0.5))
        if test == "air":
            level = data("shaepi-028")["ods_backgrounds"].get(id)
            day = np.exp(0.6 * np.sin(row["at"] * np.pi / 12) + 0.4 * np.sin(row["at"] / 17))
            return self._near(
                level or (170 if self.is_nmhc else 6 / compound(id).carbons) * day, 0.03, 1 if self.is_nmhc else 3
            )
        if self.is_nmhc and test == "mdl":  # an even spread, which puts the gas at 4.4 times the limit
            return self._near(nominal * (1 + 0.033 * (3 * int(row["number"]) % 7 - 3)), 0.004, 1)
        if self.is_nmhc:
            return self._near(nominal * (0.9 if test == "trapping" else 1), 0.004, 1)
        return self._near(nominal + 2 * (test == "recovery"), 0.09 if test == "mdl" else 0.025)
