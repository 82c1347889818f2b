"""The public interface, which every later release must keep."""

import inspect
import re
from pathlib import Path

import vocqa
from vocqa.simulation.export import write_csv
from vocqa.simulation.station import simulate


def test_the_public_names():
    classes = ["AuditResult", "Evaluation", "InputError", "Observations", "Settings"]
    assert vocqa.__all__ == [*classes, "assess_health", "audit", "evaluate", "language", "read", "read_peaks"]
    assert set(inspect.signature(vocqa.evaluate).parameters) >= {
        "protocol",
        "paths",
        "settings",
        "data",
        "test",
        "instrument",
    }
    assert all(getattr(vocqa, name) for name in vocqa.__all__)
    keywords = set(inspect.signature(vocqa.audit).parameters)
    assert keywords >= {"observations", "settings", "history", "neighbours", "qc", "status", "weather", "model"}


def test_the_documented_example_runs(tmp_path, monkeypatch, capsys):
    page = (Path(__file__).parents[1] / "docs" / "python.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    write_csv(simulate(days=5), tmp_path / "station.csv")
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1])
    assert "'valid':" in capsys.readouterr().out
