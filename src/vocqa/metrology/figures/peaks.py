"""The resolution of neighbouring peaks."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise

from vocqa.chemistry.compounds import joined_id
from vocqa.chemistry.names import ids_of
from vocqa.i18n import Text
from vocqa.metrology import statistics
from vocqa.metrology.protocols import Criterion
from vocqa.metrology.study import Figure, NotApplicableError, Study, attempt, figure

PAIRS = (("cyclopentane", "isopentane"), ("2,3-dimethylpentane", "2-methylhexane"), ("o-xylene", "styrene"))
_XYLENES = {"108-38-3", "106-42-3"}  # 6.1.2 excuses these
_ADVICE = Text("Change the chromatographic method or the column, and draw the curve again.")

Peaks = dict[str, tuple[float, float]]


def peaks(study: Study, criterion: Criterion) -> Peaks:
    """Each compound's retention time and width: in the last run, or in a curve at its middle level."""
    for test in criterion.tests:
        runs = study.runs.filter(test=test).drop_nulls(["compound", "rt", "width"])
        if test == "curve" and len(levels := runs["nominal"].drop_nulls().unique().sort()):
            runs = runs.filter(nominal=levels[len(levels) // 2]) if len(levels) < 12 else runs
        if len(runs):
            return {id: (time, width) for id, time, width in runs.select("compound", "rt", "width").iter_rows()}
    return {}


def between(found: Peaks, first: str, second: str) -> Figure:
    if first not in found or second not in found:
        return Figure(None, first, problem=Text("no retention times and widths are given"), partner=second)
    value = attempt(partial(statistics.resolution, *found[first], *found[second]))
    return replace(value, compound=first, partner=second)


def neighbours(study: Study, found: Peaks) -> Iterator[Figure]:
    """Each peak with the next of the same detector."""
    for detector in ("FID", "MS"):
        own = sorted((id for id in found if study.detectors.get(id) == detector), key=found.__getitem__)
        yield from (between(found, first, second) for first, second in pairwise(own))


@figure("resolution", Text("Resolution"), "", 2, scope="found", advice=_ADVICE)
def resolution(study: Study, criterion: Criterion) -> list[Figure]:
    found, figures = peaks(study, criterion), []
    for first, second in (ids_of(*names) for names in PAIRS):
        if first in study.compounds and second in study.compounds:
            figures.append(between(found, first, second))
        elif (as_one := joined_id([first, second])) in study.compounds:
            figures.append(Figure(0.0, as_one))
    if not figures:
        raise NotApplicableError(Text("none of the three pairs is reported"))
    return figures


@figure("key_resolution", Text("Resolution of key compounds"), "", 2, scope="found", advice=_ADVICE)
def key_resolution(study: Study, criterion: Criterion) -> list[Figure]:
    """On the FID. The MS tells co-eluting compounds apart by their ions."""
    keys = {id for id in study.key_compounds if study.detectors[id] == "FID"}
    if not keys:
        raise NotApplicableError(Text("no key compound is measured by FID"))
    pairs = neighbours(study, peaks(study, criterion))
    return [
        pair for pair in pairs if keys & {pair.compound, pair.partner} and {pair.compound, pair.partner} != _XYLENES
    ]
