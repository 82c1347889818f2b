"""The forms, a module a family. Importing them fills `FORMS`."""

from collections.abc import Iterable

from vocqa.documents.forms import certificates, checklists, nmhc, records, reports, results, target_list
from vocqa.documents.forms.base import FORMS, Filling
from vocqa.documents.model import Document, clean
from vocqa.i18n import _

__all__ = [
    "FORMS",
    "Filling",
    "build",
    "certificates",
    "checklists",
    "nmhc",
    "records",
    "reports",
    "results",
    "target_list",
]


def build(title: object, ids: Iterable[str], filling: Filling) -> Document:
    ids, evaluated = list(ids), filling.evaluated
    sections = [section for id in ids for section in FORMS[id].build(filling)]
    number = filling.fact(FORMS[ids[0]].numbered_by) or filling.fact("certificate_number")
    marks = [_("Simulated data")] * bool(filling.facts.get("simulated"))
    if evaluated and (own := evaluated.conclusions.get("certificate")) and own.passed is None:
        marks.append(_("DRAFT: not valid as a certificate"))
    return Document(clean(title), sections, number and _("No. {number}", number=number), " · ".join(marks))
