from pathlib import Path

import pytest

from vocqa import InputError, Settings


def test_the_example_loads():
    settings = Settings.load(Path(__file__).parents[1] / "examples" / "station.toml")
    assert settings.limits_of("spike")["factor"] == 4
    assert settings.backgrounds["74-84-0"] == 1.2


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "gbk"])
def test_notepads_encodings(write, encoding):
    path = write('station = "浦东"', "[ranges]", '"苯" = 50', name="s.toml", encoding=encoding)
    assert (Settings.load(path).station, Settings.load(path).ranges) == ("浦东", {"71-43-2": 50})


def test_options_take_precedence_and_tables_merge(write):
    path = write('unit = "ppm"', "[columns]", 'A = "NMHC"', name="s.toml")
    settings = Settings.load(path, unit="ppb", columns={"B": "benzene"}, strict=None)
    assert (settings.unit, settings.columns) == ("ppb", {"a": "NMHC", "b": "71-43-2"})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("stict = true", "setting stict: there is no such setting"),
        ('unit = "furlongs"', "“furlongs” is not a known unit"),
        ('standard = "hj"', "“hj” is not one of"),
        ("[ranges]\nbenzen = 5", "the nearest name is Benzene"),
        ("[limits.spike]\nfacter = 5", "“facter” is not one of factor"),
        ("[limits.spikes]\nfactor = 5", "“spikes” is not one of"),
        ("[limits.frozen]\nhours = 0", "whole number"),
        ("[limits.ratio]\nshare = 20", "at most 1"),
        ('detectors = ["magic"]', "“magic” is not one of fixed"),
        ('[marks]\nQ = "odd"', "“odd” is not one of valid"),
        ("unit = ", "not valid TOML"),
    ],
)
def test_a_mistake_is_named(write, text, message):
    with pytest.raises(InputError, match=f"s.toml: .*{message}"):
        Settings.load(write(text, name="s.toml"))
