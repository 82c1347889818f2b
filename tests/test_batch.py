import json
import os
import shutil
import subprocess
import sys
import tempfile

import polars as pl
import psutil
import pytest
from polars.testing import assert_frame_equal

import vocqa
from tests.dask import cluster_in
from tests.helpers import cas, cli, end_of
from vocqa.errors import InputError
from vocqa.simulation.export import write_csv
from vocqa.simulation.station import simulate
from vocqa.spreading import spread

COMPOUNDS = list(map(cas, ("ethane", "propane", "isopentane", "n-pentane", "benzene", "toluene")))
GOOD = ["a", "b", "c", "d", "e", "站 f"]


@pytest.fixture(scope="module")
def stations(tmp_path_factory):
    """Five files, a folder with its own settings and status, and a file that is no data."""
    folder = tmp_path_factory.mktemp("stations")
    for seed, name in enumerate(GOOD):
        write_csv(simulate(6, seed, compounds=COMPOUNDS), folder / f"{name}.csv")
    (own := folder / "站 f").mkdir()
    (folder / "站 f.csv").rename(own / "六月.csv")
    (own / "station.toml").write_text("strict = true")
    (own / "说明.txt").write_text("No data.")
    (own / "Status 2025.csv").write_text(f"time,alarm\n{end_of(5)},1\n{end_of(6)},0\n")
    (folder / "bad.csv").write_text("nothing,of\nany,use\n")
    (folder / "notes.md").write_text("No station.")
    return folder


@pytest.fixture(scope="module")
def local(stations, tmp_path_factory):
    out = tmp_path_factory.mktemp("local")
    return out, cli("batch", stations, "--out", out, "--format", "parquet,csv", "--json")


def states(output):
    return {row["station"]: row["state"] for row in json.loads(output)["stations"]}


def contents(out):
    return {path.relative_to(out): path.read_bytes() for path in out.glob("*/[!.]*")}


def started(*arguments):
    command = [sys.executable, "-m", "vocqa", "batch", *map(str, arguments), "--format", "parquet,csv", "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    return subprocess.Popen(command, env=os.environ | {"LANGUAGE": "en", "PYTHONIOENCODING": "utf-8"}, **pipes)


def until_audited(process):
    while "Audited" not in (line := process.stderr.readline()):
        assert line


def test_each_station_gets_what_audit_gives_and_a_bad_one_stops_no_other(stations, local):
    out, done = local
    assert states(done.stdout) == dict.fromkeys(GOOD, "audited") | {"bad": "failed"}
    assert done.returncode == 2
    assert "bad.csv" in json.loads((out / "batch.json").read_text("utf-8"))["stations"][2]["error"]
    assert "Traceback" not in done.stderr
    assert not (out / "bad").exists()
    assert_frame_equal(pl.read_parquet(out / "a/values.parquet"), vocqa.audit(vocqa.read(stations / "a.csv")).values)
    own = vocqa.audit(vocqa.read(stations / "站 f/六月.csv"), strict=True, status=stations / "站 f/Status 2025.csv")
    assert_frame_equal(pl.read_parquet(out / "站 f/values.parquet"), own.values)


def test_a_cluster_gives_the_same_bytes_though_a_worker_is_killed(stations, local, tmp_path):
    with cluster_in(tmp_path) as (address, workers):
        process = started(stations, "--out", tmp_path / "out", "--scheduler", address)
        until_audited(process)
        workers[0].kill()
        assert states(process.communicate()[0]) == states(local[1].stdout)
    assert contents(tmp_path / "out") == contents(local[0])


def test_a_killed_process_of_this_machine_loses_nothing(stations, local, tmp_path):
    process = started(stations, "--out", tmp_path, "--jobs", 1)
    until_audited(process)
    (worker,) = [each for each in psutil.Process(process.pid).children() if "spawn_main" in " ".join(each.cmdline())]
    worker.kill()
    process.communicate()
    assert contents(tmp_path) == contents(local[0])


def test_an_interrupted_run_resumes(stations, local, tmp_path):
    process = started(stations, "--out", tmp_path, "--jobs", 1)
    until_audited(process)
    process.kill()
    process.communicate()  # which also waits for its workers to end
    found = states(started(stations, "--out", tmp_path, "--jobs", 1).communicate()[0])
    assert (found["a"], found["站 f"]) == ("unchanged", "audited")
    assert contents(tmp_path) == contents(local[0])


def test_a_station_is_done_again_if_its_data_or_its_results_changed(stations, local, tmp_path):
    folder, out = shutil.copytree(stations, tmp_path / "in"), shutil.copytree(local[0], tmp_path / "in" / "out")
    shutil.copy(folder / "a.csv", folder / "b.csv")
    (out / "c" / "events.csv").unlink()
    (folder / "bad.csv").unlink()
    process = started(folder, "--out", out, "--jobs", 1)
    assert states(process.communicate()[0]) == dict.fromkeys(GOOD, "unchanged") | {"b": "audited", "c": "audited"}
    assert process.returncode == 0
    assert (out / "b" / "values.parquet").read_bytes() == (out / "a" / "values.parquet").read_bytes()


def test_nested_files_settings_beside_a_folder_and_warnings(tmp_path):
    (folder := tmp_path / "in" / "w" / "2025" / "06").mkdir(parents=True)
    (folder / "x.csv").write_text("time,methane\n" + "".join(f"{end_of(row)},1.9{row}\n" for row in range(9)))
    done = cli("batch", tmp_path / "in", "--out", tmp_path / "out", "--format", "csv")
    assert "--unit" in done.stderr
    assert tempfile.gettempdir() not in (tmp_path / "out" / "w" / "summary.json").read_text("utf-8")
    (tmp_path / "in" / "w.toml").write_text('unit = "ppm"')
    done = cli("batch", tmp_path / "in", "--out", tmp_path / "out", "--format", "csv")
    assert (done.returncode, "--unit" in done.stderr) == (0, False)


def test_a_task_that_raises_or_always_kills_its_process_is_reported():
    tasks = {"kills": "__import__('os')._exit(9)", "raises": "1 / 0", "works": "6 * 7"}
    found = dict(spread(eval, ((key, (text, {})) for key, text in tasks.items()), None, 1))
    assert found["works"] == 42
    assert [isinstance(found[key], InputError) for key in tasks] == [True, True, False]
    assert "killed" in str(found["kills"])
    assert "ZeroDivisionError" in str(found["raises"])


def test_an_empty_folder_is_refused(tmp_path):
    done = cli("batch", tmp_path, "--out", tmp_path / "out")
    assert (done.returncode, "holds no station" in done.stderr) == (2, True)
