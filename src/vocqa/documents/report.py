"""The report: one HTML file that needs no network.

The values are embedded once, packed, and the page draws only the plots that are on screen.
"""

import base64
import gzip
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup
from numpy.typing import NDArray

from vocqa.auditing.kinds import KINDS
from vocqa.auditing.result import Audited, AuditResult, clauses
from vocqa.auditing.rules.relations import ISOMERS, correlation, pair
from vocqa.chemistry.compounds import compound
from vocqa.chemistry.names import ids_of
from vocqa.chemistry.rounding import rounded
from vocqa.documents.overview import Overview
from vocqa.i18n import Listing, _, current_language
from vocqa.standards.causes import STATUS_NAMES
from vocqa.version import __version__

_TEMPLATES = Path(__file__).with_name("templates")


def _packed(array: NDArray[Any], dtype: str) -> str:
    """Compound after compound, as the page's typed arrays read it."""
    with np.errstate(over="ignore"):
        return base64.b64encode(gzip.compress(array.T.astype(dtype).tobytes(), 4, mtime=0)).decode()


def _isomers(audited: Audited) -> list[dict[str, object]]:
    context, plots = audited.screening.context, []
    for names in ISOMERS:
        if found := pair(context, names):
            columns, first, second = found
            both = ~np.isnan(first + second)
            r = correlation(first[both], second[both])
            plots.append(
                {
                    "y": columns[:-1].tolist(),
                    "x": columns[-1:].tolist(),
                    "names": [str(compound(id)) for id in ids_of(*names)],
                    "title": f"r = {rounded(float(r), 3) if np.isfinite(r) else '–'}, n = {both.sum()}",
                }
            )
    return plots


def _page_data(audited: Audited) -> dict[str, object]:
    hours, compounds = audited.hours, audited.screening.context.compounds
    # Only the compounds that lead an event are plotted with their expected values.
    leads = sorted({event.columns[0] for event in audited.events}) if audited.expected is not None else []
    return {
        "first": int(hours.time[0].astype("datetime64[ms]").astype(np.int64)),
        "hours": len(hours.time),
        "names": list(map(str, compounds)),
        "values": _packed(hours.values, "<f4"),
        "status": _packed(audited.status, "u1"),
        # Thousandths of a decade are finer than a pixel, and half the size of floats.
        "expected": _packed(np.nan_to_num(np.log10(audited.expected[:, leads].clip(1e-6)) * 1000, nan=-32768), "<i2")
        if audited.expected is not None
        else "",
        "leads": leads,
        "isomers": _isomers(audited),
        "events": [
            {
                "first": event.first,
                "stop": event.stop,
                "lead": event.columns[0],
                "others": list(dict.fromkeys([*event.columns[1:3], *event.relatives]))[:3],
                "group": event.group,
                "status": int(event.status),
                "kind": str(KINDS[event.kind]),
                "compounds": str(Listing((compounds[at] for at in event.columns), 4)),
                "columns": event.columns,
                "text": str(event.text),
                "clause": clauses(event),
                "score": round(event.score),
            }
            for event in audited.events
        ],
        "words": {
            "status": list(map(str, STATUS_NAMES.values())),
            "expected": _("Expected"),
            "score": _("Score"),
            "more": _("Show more"),
            "none": _("No events here."),
        },
    }


def render_report(result: AuditResult) -> str:
    environment = Environment(loader=FileSystemLoader(_TEMPLATES), autoescape=True, undefined=StrictUndefined)
    environment.policies["json.dumps_kwargs"] = {"ensure_ascii": False, "separators": (",", ":")}
    overview = Overview(result)
    plotly = Path(str(distribution("plotly").locate_file("plotly/package_data/plotly.min.js")))
    groups = [event.group for event in overview.audited.events]
    return environment.get_template("report.html").render(
        _=_,
        overview=overview,
        language="zh-CN" if current_language() == "zh" else "en",
        version=__version__,
        counts={group: groups.count(group) for group in ("review", "marked", "explained")},
        data=_page_data(overview.audited),
        statuses=STATUS_NAMES,
        style=Markup((_TEMPLATES / "report.css").read_text(encoding="utf-8")),
        script=Markup((_TEMPLATES / "report.js").read_text(encoding="utf-8")),
        plotly=Markup(plotly.read_text(encoding="utf-8")),
    )
