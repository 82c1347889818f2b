"""What an evaluation leaves: its documents, and its lines in the terminal."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from vocqa.documents import renderers
from vocqa.documents.forms import FORMS, Filling, build
from vocqa.documents.forms.results import headline, is_shown, outcome, remarks
from vocqa.documents.model import Document
from vocqa.i18n import _
from vocqa.metrology.evaluation import Evaluated


def documents(evaluated: Evaluated) -> dict[str, Document]:
    """By file name, without its suffix."""
    protocol, filling = evaluated.protocol, Filling(evaluated.protocol.standard, evaluated.study.facts, evaluated)
    apart = {FORMS[id].file: build(FORMS[id].title, [id], filling) for id in protocol.forms if FORMS[id].file}
    together = [id for id in protocol.forms if not FORMS[id].file]
    return apart | ({f"{protocol.id}-report": build(protocol.title, together, filling)} if together else {})


def write_documents(evaluated: Evaluated, folder: Path, formats: Iterable[str]) -> list[str]:
    names = []
    for stem, document in documents(evaluated).items():
        for format in formats:
            names.append(f"{stem}.{format}")
            renderers.write(document, folder / names[-1])
    return names


def lines(evaluated: Evaluated) -> Iterator[str]:
    yield f"{headline(evaluated)} ({evaluated.protocol.clause})"
    yield ""
    for each in evaluated.judgements:
        if is_shown(each):
            limit = _(
                "{place}: {cause}",
                place=_("Reference value") if each.criterion.role == "reference" else _("Limit"),
                cause=each.limit,
            )
            mark = "" if each.criterion.role == "reference" and each.verdicts else f"[{outcome(each)}] "
            result = _("{place}: {cause}", place=each.title, cause=each.result) if each.verdicts else each.title
            yield f"  {mark}{result}" + f" ({limit})" * each.applies
        elif each.verdicts and each.criterion.id.endswith("expanded_uncertainty"):
            yield "  " + _("{place}: {cause}", place=each.title, cause=each.result)
    for title, texts in remarks(evaluated, most=6):
        yield from ("", title, *(f"  {text}" for text in texts))
