"""What went wrong on a link, in words."""

from collections.abc import Iterable
from itertools import groupby

from vocqa.i18n import Text, in_both
from vocqa.server.clock import stamp
from vocqa.server.link.models import Problem

Report = tuple[int | None, str, str, Text]  # the station's id, the kind, the subject and the words
_MOST_OF_STRANGERS = 100


def report(reports: Iterable[Report]) -> None:
    strangers = 0
    for (station, kind, subject), alike in groupby(
        sorted(reports, key=lambda each: repr(each[:3])), lambda each: each[:3]
    ):
        if station is None and (strangers := strangers + 1) > _MOST_OF_STRANGERS:
            continue
        texts, known = [each[3] for each in alike], {"station_id": station, "kind": kind, "subject": subject}
        problem = Problem.objects.filter(**known).first() or Problem(**known)
        problem.text, problem.count, problem.at = in_both(texts[-1].__str__), problem.count + len(texts), stamp()
        problem.save()
    if strangers:
        older = Problem.objects.filter(station=None).order_by("-at", "-id").values("id")[_MOST_OF_STRANGERS:]
        Problem.objects.filter(id__in=older).delete()
