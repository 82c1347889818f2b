"""The facts that documents need beside the runs: names, serial numbers, certificates, ambient conditions.

They come from a workbook or from `[facts]` in the settings. The ids are the keys there, and never change.
"""

import math
import re
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any, Literal

from vocqa.chemistry.compounds import compound
from vocqa.chemistry.names import match, plain
from vocqa.errors import InputError
from vocqa.i18n import Listing, Text, in_every_language

Facts = dict[str, Any]
YES, NO = Text("Yes"), Text("No")


@dataclass(frozen=True)
class Fact:
    label: Text
    kind: Literal["text", "number", "date", "time", "yes-no", "compounds"] = "text"
    unit: str = ""
    choices: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else str(self.label)


def _number(label: Text, unit: str) -> Fact:
    return Fact(label, "number", unit)


def _questions(**labels: Text) -> dict[str, Fact]:
    return {id: Fact(label, "yes-no") for id, label in labels.items()}


# By group. A protocol's template asks for the groups that it names.
GROUPS: dict[str, dict[str, Fact]] = {
    "station": {
        "station": Fact(Text("Station name")),
        "province": Fact(Text("Province and city")),
        "organisation": Fact(Text("Operating organisation")),
    },
    "detector": {"detector": Fact(Text("Detector"), choices=("FID/MS", "FID", "MS"))},
    "keys": {"key_compounds": Fact(Text("Key compounds, with semicolons between them"), "compounds")},
    "instrument": {
        "instrument_name": Fact(Text("Instrument name")),
        "model": Fact(Text("Instrument model")),
        "serial": Fact(Text("Instrument number")),
        "manufacturer": Fact(Text("Manufacturer")),
        "date": Fact(Text("Date of the test"), "date"),
        "temperature": _number(Text("Room temperature"), "°C"),
        "humidity": _number(Text("Relative humidity"), "%"),
        "pressure": _number(Text("Air pressure"), "kPa"),
        "operator": Fact(Text("Tested by")),
        "reviewer": Fact(Text("Checked by")),
        "simulated": Fact(Text("The data is simulated"), "yes-no"),
    },
    "gas": {
        "calibrator_model": Fact(Text("Calibrator model")),
        "calibrator_serial": Fact(Text("Calibrator number")),
        "gas_name": Fact(Text("Standard gas")),
        "gas_serial": Fact(Text("Standard gas number")),
        "gas_expiry": Fact(Text("Standard gas valid until"), "date"),
        "canister_filled": Fact(Text("Canister filled on, if one is used"), "date"),
    },
    "flowmeter": {
        "flowmeter_serial": Fact(Text("Flowmeter number")),
        "flowmeter_expiry": Fact(Text("Flowmeter valid until"), "date"),
    },
    "leak": {"leak_limit": _number(Text("Pressure change that the manual allows"), "%")},
    "site": {
        "site_address": Fact(Text("Station address")),
        "site_type": Fact(Text("Type of site")),
        "construction": Fact(Text("Newly built or rebuilt")),
        "manager": Fact(Text("Managing organisation")),
        "authority": Fact(Text("Competent authority")),
        "monitored": Fact(Text("Monitored items")),
        "method": Fact(Text("Analytical method")),
        "room_area": _number(Text("Floor area"), "m²"),
        "room_structure": Fact(Text("Structure of the building")),
        "inlet_height": _number(Text("Inlet height above the ground"), "m"),
        "inlet_above_roof": _number(Text("Inlet height above the roof"), "m"),
        "surroundings": Fact(Text("Surroundings")),
        "longitude": Fact(Text("Longitude east")),
        "latitude": Fact(Text("Latitude north")),
        "supplier": Fact(Text("Instrument supplier")),
        "installer": Fact(Text("Installed by")),
        "works_began": Fact(Text("Construction began on"), "date"),
        "trial_began": Fact(Text("Trial run began on"), "date"),
    },
    "acceptance": {
        "installing_organisation": Fact(Text("Installing organisation")),
        "testing_organisation": Fact(Text("Testing organisation")),
        "contact": Fact(Text("Contact person")),
        "address": Fact(Text("Organisation's address")),
        "postcode": Fact(Text("Postcode")),
        "phone": Fact(Text("Telephone")),
        "trial_organisation": Fact(Text("Organisation of the trial run")),
        "trial_ended": Fact(Text("Trial run ended on"), "date"),
        **_questions(
            has_suitability_report=Text("The ministry's test centre has certified the product as suitable"),
            has_reports=Text("There are commissioning and trial-run reports, with the trial's data"),
            has_network_proof=Text("There is a certificate of the network connection"),
            has_quality_plan=Text("There is a quality assurance and control plan"),
            has_archive=Text("There is a technical archive"),
            has_inventory=Text("There is a list of main equipment and consumables"),
            has_information_sheet=Text("There is a sheet of the system's basic information"),
            has_operating_rules=Text("There are rules for operating the instrument"),
        ),
        "network_note": Fact(Text("Summary of the network connection")),
        "remarks": Fact(Text("Remarks")),
    },
    "gas-uncertainty": {
        "gas_uncertainty": _number(Text("Expanded uncertainty of the standard gas, k = 2"), "%"),
        "rounding": _number(Text("Rounding interval of results"), "nmol/mol"),
    },
    "uncertainty": {
        "gas_amount": _number(Text("Amount in the standard gas cylinder"), "nmol/mol"),
        "is_gas_amount": _number(Text("Amount in the internal standard cylinder"), "nmol/mol"),
        "is_gas_uncertainty": _number(Text("Expanded uncertainty of the internal standard, k = 2"), "%"),
        "gas_flow_error": _number(Text("Error of the standard gas flow"), "%"),
        "diluent_flow_error": _number(Text("Error of the diluent flow"), "%"),
        "sampling_flow_error": _number(Text("Error of the sampling flow"), "%"),
        "is_flow_error": _number(Text("Error of the internal standard's flow"), "%"),
    },
    "supply": {
        "voltage": _number(Text("Supply voltage"), "V"),
        "frequency": _number(Text("Supply frequency"), "Hz"),
    },
    "nmhc": {
        "nmhc_type": Fact(Text("System type"), choices=("I", "II")),
        "nominal_basis": Fact(Text("Nominal amounts count"), choices=("carbon", "molecules")),
    },
    "type-test": {
        "range_upper": _number(Text("Upper end of the range"), "nmol/mol"),
        "display_unit": _number(Text("Smallest displayed unit"), "nmol/mol"),
        **_questions(has_trap=Text("It has a trap"), has_oxidiser=Text("It has a catalytic oxidiser")),
        "insulation": _number(Text("Insulation resistance"), "MΩ"),
        "pressure_drop": _number(Text("Pressure drop in 30 min from 0.3 MPa"), "MPa"),
        "manifold_diameter": _number(Text("Inner diameter of the manifold"), "cm"),
        "residence_time": _number(Text("Residence time in the manifold"), "s"),
        "manifold_temperature": _number(Text("Temperature of the manifold"), "°C"),
        "branch_spacing": _number(Text("Distance between branch fittings"), "cm"),
        "branch_length": _number(Text("Length of the branch line"), "m"),
        "filter_pores": _number(Text("Pore size of the PTFE filter"), "µm"),
        "hydrogen_purity": _number(Text("Purity of the hydrogen"), "%"),
    },
    "checklist": _questions(
        nameplate=Text("The nameplate is complete"),
        surface=Text("The surface and the controls are sound"),
        panel=Text("The panel is legible"),
        works_in_conditions=Text("It works in the stated ambient conditions"),
        withstands_voltage=Text("It withstands 1,500 V for 1 min without breakdown or arcing"),
        outputs_data=Text("Data is shown, kept and exported as Appendix A says"),
        outputs_chromatograms=Text("Chromatograms are shown, kept and exported"),
        switches_units=Text("Units and states can be switched"),
        marks_data=Text("Data is marked automatically"),
        labels_times=Text("Data has time labels and can be queried by period"),
        outputs_parameters=Text("The parameters of Table 1 are shown, kept and exported"),
        logs_changes=Text("Changes of parameters are logged for a year"),
        chinese_interface=Text("The interface is in Chinese"),
        sets_time=Text("The system time is shown and can be set"),
        digital_output=Text("It has a digital output"),
        keeps_versions=Text("Software versions are shown and their history is kept"),
        logs_operations=Text("Operations are logged for a year"),
        has_roles=Text("There are three levels of access, and none can alter data or logs"),
        tight_inlet=Text("The inlet is tight, and keeps out rain, dust and animals"),
        inert_lines=Text("The sampling lines are inert"),
        laminar_flow=Text("The manifold's flow is laminar, and branches draw from its centre"),
        automatic_checks=Text("Quality control runs automatically, at a set frequency"),
        calibrates=Text("It calibrates by hand and automatically, at one point and at several"),
        cleans_zero_air=Text("The zero-air generator removes dust, water, oil and hydrocarbons"),
        dilution_range=Text("The calibrator dilutes from 1:10 to 1:1000"),
        cuts_fuel=Text("The fuel gas is cut off when the flame goes out"),
        recovers=Text("After a power cut it keeps its data and restarts by itself"),
    ),
    "addition": {
        "loop_volume": _number(Text("Volume of the sample loop"), "mL"),
        "carrier_flow": _number(Text("Carrier flow over the permeation tube"), "mL/min"),
    },
    "certificate": {
        "laboratory": Fact(Text("Laboratory")),
        "laboratory_address": Fact(Text("Laboratory's address")),
        "place": Fact(Text("Place of calibration")),
        "certificate_number": Fact(Text("Certificate number")),
        "record_number": Fact(Text("Raw record number")),
        "client": Fact(Text("Client")),
        "client_address": Fact(Text("Client's address")),
        "measuring_range": Fact(Text("Measuring range")),
        "received": Fact(Text("Date of receipt"), "date"),
        "sampling": Fact(Text("Sampling procedure")),
        "specification": Fact(Text("Number of the specification's edition")),
        "deviations": Fact(Text("Other deviations from the specification")),
        "issuer": Fact(Text("Issued by")),
        "issuer_title": Fact(Text("Issuer's position")),
        "interval": _number(Text("Recalibration interval in months"), ""),
    },
}

# Tables of facts: a sheet each in a workbook, and an array of tables in the settings.
LISTS: dict[str, tuple[Text, dict[str, Fact]]] = {
    "outages": (
        Text("Fault log"),
        {
            "start": Fact(Text("Start"), "time"),
            "end": Fact(Text("End"), "time"),
            "description": Fact(Text("The fault, and what was done")),
            "instrument": Fact(Text("Instrument")),
        },
    ),
    "standards": (
        Text("Standards used"),
        {
            "name": Fact(Text("Name")),
            "range": Fact(Text("Measuring range")),
            "serial": Fact(Text("Serial number")),
            "uncertainty": Fact(Text("Uncertainty, accuracy class or largest permitted error")),
            "certificate": Fact(Text("Certificate number")),
            "expiry": Fact(Text("Valid until"), "date"),
        },
    ),
}

FACTS = {id: fact for group in GROUPS.values() for id, fact in group.items()}
_MOMENT = re.compile(r"(\d{4}) ?[-/.年] ?(\d\d?) ?[-/.月] ?(\d\d?)日?(?:[ t]+(\d\d?):(\d\d)(?::\d\d)?)?")


def _moment(text: str) -> datetime | None:
    found = _MOMENT.fullmatch(re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text))
    try:
        return (
            datetime.fromisoformat("{:04}-{:02}-{:02} {:02}:{:02}".format(*map(int, found.groups("0"))))
            if found
            else None
        )
    except ValueError:
        return None


def parse_fact(fact: Fact, value: object) -> object:
    """A fact's value from a cell's text or from TOML. Raises InputError."""
    text = plain(str(value))
    if fact.choices:
        chosen = [choice for choice in fact.choices if plain(choice) == re.sub(r"^type |^gc-?| ?型$", "", text)]
        if not chosen:
            raise InputError(Text("“{value}” is not one of {choices}", value=value, choices=Listing(fact.choices)))
        return chosen[0]
    if fact.kind == "number":
        try:
            if math.isfinite(number := float(text.removesuffix(plain(fact.unit)).lstrip("±"))) and abs(number) < 1e12:
                return number
        except ValueError:
            pass
        raise InputError(Text("“{text}” is not a number", text=value))
    if fact.kind in ("date", "time"):
        if not (moment := _moment(text)):
            raise InputError(Text("“{text}” is not a date; write it as 2026-03-21", text=value))
        return moment.date() if fact.kind == "date" else moment
    if fact.kind == "yes-no":
        if found := re.fullmatch(r"(y|yes|true|1|是|有|符合|合格|√|✓)|n|no|false|0|否|无|不符合|不合格|×|x", text):
            return bool(found[1])
        raise InputError(Text("“{value}” is not one of {choices}", value=value, choices=Listing([YES, NO])))
    if fact.kind == "compounds":
        names = value if isinstance(value, list) else re.split(r"[;；、\n]", str(value))
        for name in (name for name in names if str(name).strip() and not match(str(name))):
            raise InputError(Text("“{name}” is not a known compound", name=name))
        return list(dict.fromkeys(filter(None, (match(str(name)) for name in names))))
    return str(value).strip()


def show_fact(value: object) -> str:
    if isinstance(value, bool):
        return str(YES if value else NO)
    if isinstance(value, list):
        return "; ".join(str(compound(id)) for id in value)
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d %H:%M}"
    if isinstance(value, date):
        return value.isoformat()
    return "" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def by_label(facts: dict[str, Fact]) -> dict[str, str]:
    """Ids, by the `label_key` of the id and of its label in each language."""
    return {label_key(name): id for id, fact in facts.items() for name in (id, *in_every_language(fact.label))}


def label_key(label: str) -> str:
    return re.sub(r"\(.*?\)|[\W_]", "", plain(label))


def parse_facts(given: dict[str, Any], known: dict[str, Fact] = FACTS) -> Facts:
    """The `[facts]` of the settings. An empty text is no answer."""
    facts: Facts = {}
    for id, value in given.items():
        if known is FACTS and id in LISTS and isinstance(value, list) and all(isinstance(row, dict) for row in value):
            facts[id] = [parse_facts(row, LISTS[id][1]) for row in value]
        elif id not in known:
            raise InputError(Text("there is no fact “{name}”", name=id))
        elif value != "":
            try:
                facts[id] = parse_fact(known[id], value)
            except InputError as error:
                raise InputError(Text("{place}: {cause}", place=id, cause=error.cause)) from None
    return facts
