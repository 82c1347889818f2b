"""The public `audit`, which reads whatever evidence it is given as files."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from vocqa.auditing.alignment import build_context
from vocqa.auditing.learning import load_model
from vocqa.auditing.pipeline import run
from vocqa.auditing.result import AuditResult
from vocqa.chemistry.compounds import compound
from vocqa.evidence import Evidence
from vocqa.observations import Observations
from vocqa.readers.quality.cells import Reading
from vocqa.readers.quality.records import read_runs
from vocqa.readers.station import PathLike, as_paths, read, read_parameters
from vocqa.readers.status import read_status
from vocqa.settings import Settings


def audit(
    observations: Observations,
    settings: Settings | None = None,
    *,
    history: Observations | PathLike | Iterable[PathLike] | None = None,
    neighbours: Iterable[Observations | PathLike] = (),
    qc: PathLike | None = None,
    status: PathLike | None = None,
    weather: PathLike | None = None,
    model: PathLike | None = None,
    chromatograms: PathLike | None = None,
    **options: Any,
) -> AuditResult:
    """Audit one station's observations. `options` are fields of Settings, such as `strict=True`.

    `history` is the station's earlier data, and `neighbours` that of nearby stations. `qc` is a runs table,
    `status` the instrument's status log, `weather` a table of weather and routine pollutants, and `model` a
    model from `vocqa learn`, or its folder. `chromatograms` is a folder of them. Raises InputError.
    """
    settings = (settings or Settings()).override(**options)
    # The sheet and the station were chosen for the data's own files.
    own = settings.model_copy(update={"sheets": []})
    other = own.model_copy(update={"station": None})
    has_vocs = any(compound(id).is_voc for id in observations.compounds)
    evidence = Evidence(
        history=history if isinstance(history, Observations) else read(history, own) if history else None,
        neighbours=tuple(each if isinstance(each, Observations) else read(each, other) for each in neighbours),
        weather=read_parameters(weather, other) if weather else None,
        status=read_status(as_paths(status)[0], own) if status else None,
        records=read_runs(as_paths(qc)[0], Reading(own, [], as_carbon=not has_vocs)) if qc else None,
    )
    if chromatograms:
        from vocqa.api.peaks import doubts_in  # SciPy's signal package takes a while to load

        evidence = replace(evidence, chromatograms=doubts_in(Path(chromatograms), settings))
    return AuditResult(run(build_context(observations, settings, evidence), load_model(Path(model)) if model else None))
