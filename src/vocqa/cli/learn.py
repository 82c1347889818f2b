"""`vocqa learn`"""

import json
from pathlib import Path
from typing import Annotated

import typer

from vocqa.cli.options import AsJson, Config, Language, option
from vocqa.i18n import Text, _

HELP = Text("Learn from a reviewer's decisions which of a station's events are faults.")


def learn(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE", help=str(Text("events.csv files with the column decision filled in."))),
    ],
    out: Annotated[Path, option("--out", metavar="DIR", help=Text("The folder of this station's models."))],
    config: Config = None,
    as_json: AsJson = False,
    lang: Language = None,
) -> None:
    import polars as pl

    from vocqa.auditing import learning
    from vocqa.documents.folder import staged
    from vocqa.readers.decisions import read_decisions
    from vocqa.settings import Settings

    settings = Settings.load(config).model_copy(update={"sheets": []})
    current = learning.load_model(out) if any(out.glob("model-*.json")) else None
    lesson = learning.learn(pl.concat(read_decisions(file, settings) for file in files), current)
    model, path = lesson.model, out / f"model-{lesson.model.version:04}.json"
    if lesson.adopted:
        with staged(out, keep=out.glob("model-*.json")) as folder:
            (folder / path.name).write_text(model.model_dump_json(indent=2) + "\n", encoding="utf-8")
    if as_json:
        outcome = {
            "adopted": lesson.adopted,
            "model": model.name if lesson.adopted else None,
            "to_beat": lesson.to_beat,
        }
        print(json.dumps(outcome | model.model_dump(include={"taught", "tested", "agreement"}), indent=2))
        return
    print(
        _(
            "Fitted to {taught} decisions, the model agrees with {agreement} % of {tested} later ones. "
            "What is in use now agrees with {to_beat} %.",
            taught=model.taught,
            tested=model.tested,
            agreement=model.agreement,
            to_beat=lesson.to_beat,
        )
    )
    if lesson.adopted:
        print(
            _(
                "Saved {name} as {path}. Use it with: vocqa audit --model {out}",
                name=model.name,
                path=path,
                out=out,
            )
        )
    else:
        print(
            _(
                "It was not saved: it must reach {least} % and do better than what is in use.",
                least=learning.LEAST_AGREEMENT,
            )
        )
