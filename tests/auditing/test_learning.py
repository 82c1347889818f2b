"""A simulated station beside a styrene plant. The decisions are made by the test, not by a person."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import vocqa
from tests.helpers import cas, cli, edited
from vocqa.auditing.learning import learn, load_model
from vocqa.chemistry.names import ids_of
from vocqa.documents.outputs import write_csv
from vocqa.readers.decisions import read_decisions
from vocqa.simulation.station import simulate

NAMES = ("propane", "isobutane", "n-butane", "toluene", "ethylbenzene", "m-xylene", "o-xylene", "styrene")


def near_a_plant(seed, start):
    observations = simulate(150, seed, start, ids_of(*NAMES))
    for row in range(50, 3550, 130):
        observations = edited(observations, slice(row, row + 1), ["styrene"], lambda x: x * 12 + 0.5)
        observations = edited(observations, slice(row + 60, row + 61), ["o-xylene"], lambda x: x * 8 + 0.5)
    return observations


@pytest.fixture(scope="module")
def reviewed():
    events = vocqa.audit(near_a_plant(1, "2025-01-01")).events.filter(kind="spike")
    return events.with_columns(
        decision=pl.when(pl.col("compounds") == cas("styrene")).then(pl.lit("真实")).otherwise(pl.lit("fault"))
    )


def decisions(events, tmp_path):
    write_csv(events, tmp_path / "events.csv")
    return read_decisions(tmp_path / "events.csv", vocqa.Settings())


def test_repeat_false_alarms_are_quieted_and_faults_are_not(reviewed, tmp_path):
    write_csv(reviewed, tmp_path / "events.csv")
    outcome = json.loads(cli("learn", tmp_path / "events.csv", "--out", tmp_path / "models", "--json").stdout)
    assert outcome["adopted"]
    assert outcome["agreement"] >= 80 > outcome["to_beat"]
    later = edited(near_a_plant(2, "2025-07-01"), slice(90, 91), ["styrene"], lambda x: x + 400)
    result = vocqa.audit(later, model=tmp_path / "models")
    assert result.summary["model"] == outcome["model"]
    spikes = result.events.filter(kind="spike")
    assert set(spikes.filter(compounds=cas("o-xylene"))["verdict"]) == {"fault"}
    styrene = spikes.filter(compounds=cas("styrene"))
    assert (styrene["verdict"] == "explained").mean() > 0.8
    assert styrene.filter(pl.col("observed") > 400)["verdict"].to_list() == ["fault"]
    assert outcome["model"] in styrene.filter(verdict="explained")["explanation"][0]
    with pytest.raises(vocqa.InputError, match="not of “Other”"):
        vocqa.audit(replace(later, station="Other"), model=tmp_path / "models")


def test_a_model_that_cannot_agree_is_not_saved(reviewed, tmp_path):
    write_csv(
        reviewed.with_columns(decision=np.random.default_rng(0).choice(["fault", "real"], len(reviewed))),
        tmp_path / "events.csv",
    )
    run = cli("learn", tmp_path / "events.csv", "--out", tmp_path / "models")
    assert (run.returncode, "not saved" in run.stdout, (tmp_path / "models").exists()) == (0, True, False)


def test_it_must_beat_the_model_in_use_on_later_decisions(reviewed, tmp_path):
    table = decisions(reviewed, tmp_path)
    first = learn(table, None).model
    assert table.filter(pl.col("start") > first.taught_until).height == first.tested
    assert learn(table.sample(fraction=1, shuffle=True, seed=1), None).model == first
    second = learn(table, first)
    assert (second.model.version, second.adopted) == (2, False)


def test_too_few_or_unreadable_decisions(reviewed, tmp_path):
    with pytest.raises(vocqa.InputError, match="there are 12 decisions"):
        learn(decisions(reviewed.head(12), tmp_path), None)
    with pytest.raises(vocqa.InputError, match=r"row 2, column K: “maybe”"):
        decisions(reviewed.with_columns(decision=pl.lit("maybe")), tmp_path)


def test_a_file_that_excel_saved(reviewed, tmp_path):
    saved = reviewed.head(1).with_columns(
        pl.col("start", "end").dt.strftime("%Y/%m/%d %H:%M"), compounds=pl.lit("1975/1/4")
    )
    (tmp_path / "events.csv").write_bytes(saved.write_csv().encode("gb18030"))
    row = read_decisions(tmp_path / "events.csv", vocqa.Settings()).row(0, named=True)
    assert (row["compounds"], row["start"]) == ("75-01-4", reviewed["start"][0])


def test_a_model_of_format_1_still_opens():
    model = load_model(Path(__file__).with_name("model-format-1.json"))
    assert (model.version, model.dismissed) == (1, {"spike 100-42-5": 2.5})
    with pytest.raises(vocqa.InputError, match="no model of vocqa"):
        load_model(Path(__file__))
