"""What a station's devices can be told to do (T/SHAEPI 028 6.2.1, 7.1.2.1). HJ 212 has no codes for most of it."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, StringConstraints

from vocqa.i18n import Text


@dataclass(frozen=True)
class Act:
    title: Text
    answers: tuple[str, ...]  # the subjects of the alarms that it is proposed for
    part: str = ""  # that it renews
    test: str = ""  # whose runs come back


ACTS = {
    "change-filter": Act(Text("Change the filter"), ("part:filter",), part="filter"),
    "change-trap": Act(Text("Change the CO₂ trap"), ("part:co2-trap",), part="co2-trap"),
    "switch-carrier": Act(Text("Switch the carrier cylinder"), ("gas:carrier-pressure",)),
    "switch-standard": Act(Text("Switch the standard gas cylinder"), ("gas:standard-pressure",)),
    "add-water": Act(Text("Add deionised water"), ("water:water-level",)),
    "cut-fuel": Act(Text("Cut the fuel gas"), ("smoke:smoke", "hydrogen:hydrogen-leak", "flame:flame")),
    "run-blank": Act(Text("Run a blank"), ("duty:blank", "quality:blank"), test="blank"),
    "run-check": Act(
        Text("Run a single-point check"),
        ("duty:check", "duty:nmhc-daily", "internal-standard:internal-standard", "internal-standard:natural-standard"),
        test="check",
    ),
    "run-curve": Act(Text("Run a curve"), ("duty:curve", "external-standard:external-standard"), test="curve"),
}

# Items of a data area. No `&` can end it early.
Area = Annotated[
    str, StringConstraints(max_length=800, pattern=r"^(?:[\w.+-]+=[\w.+:/-]*(?:[;,][\w.+-]+=[\w.+:/-]*)*)?$")
]


class ActionCode(BaseModel):
    """`cn` is a control command, or one of the maker's own. `stop` is the area that ends the action."""

    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)

    cn: Annotated[str, StringConstraints(pattern=r"^[3-8][0-9]{3}$")] = "3021"
    area: Area
    stop: Area | None = None
    runs: Annotated[int, Field(ge=3, le=60)] = 6  # of a curve


def simulated_codes() -> dict[str, dict[str, str]]:
    """Those that the simulated station obeys."""
    return {id: {"area": f"InfoId={id};{id}-Info=1", "stop": f"InfoId={id};{id}-Info=0"} for id in ACTS}
