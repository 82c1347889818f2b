"""Methane, NMHC and THC."""

import numpy as np

from vocqa.auditing.context import Context
from vocqa.auditing.rules.base import Hits, Outcomes, rule
from vocqa.chemistry.compounds import METHANE, NMHC, THC
from vocqa.i18n import Text
from vocqa.standards.causes import Status


@rule("thc-balance", "balance", Text("THC is not methane plus NMHC"))
def thc_balance(context: Context, *, tolerance: float) -> Outcomes:
    """The limit is a share of THC, plus what rounding the three values can add."""
    columns = context.columns(METHANE, NMHC, THC)
    if len(columns) < 3:
        yield Text("it needs methane, NMHC and THC")
        return
    methane, nmhc, thc = context.values[:, columns].T
    gap = np.abs(thc - methane - nmhc)[:, None]
    limit = (tolerance * thc + context.hours.resolution[columns].sum() / 2)[:, None]
    text = Text("THC differs from methane plus NMHC by {observed} nmol/mol; the limit is {limit}. Check both channels.")
    yield Hits(gap > limit, text, gap, limit, columns, status=Status.SUSPECT)


@rule("methane-background", "low-methane", Text("Methane is below its background"))
def methane_background(context: Context, *, background: float, deviation: float) -> Outcomes:
    """The analyser's other values of that hour came from the same sample, and are as doubtful."""
    natural = context.columns(METHANE, THC)[:1]
    if not len(natural):
        yield Text("neither methane nor THC is measured")
        return
    limit = context.settings.backgrounds.get(METHANE, background) * (1 - deviation)
    values = context.values[:, natural]
    text = Text(
        "{name} reads {observed} nmol/mol, but air always holds over {limit} of methane. "
        "Check for zero air, a leak or a drifted span.",
        name=context.compounds[natural[0]],
    )
    yield Hits(values < limit, text, values, limit, context.columns(METHANE, THC, NMHC), status=Status.SUSPECT)
