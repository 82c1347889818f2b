"""Simulated traces, whose true areas and times are known."""

import io
import json
from dataclasses import replace
from datetime import datetime

import numpy as np
import polars as pl
import pytest
from scipy.io import netcdf_file
from scipy.stats import norm

import vocqa
from tests.helpers import cas
from vocqa.api.peaks import analyse
from vocqa.chemistry.compounds import compound, listed
from vocqa.chromatography import amounts
from vocqa.chromatography.formats import andi
from vocqa.chromatography.integration import integrate
from vocqa.chromatography.measuring import base_width, half_width
from vocqa.chromatography.traces import Peak, Trace
from vocqa.cli import main
from vocqa.metrology.records import runs_frame
from vocqa.readers.files import HeldFile
from vocqa.simulation.chromatograms import Troubles, retention_time, simulated_trace, true_area

NOON = datetime(2025, 6, 1, 12)
PAMS = listed("cnemc-2019")
AIR = dict(zip(PAMS, np.exp(np.random.default_rng(1).normal(-1, 1, len(PAMS))).tolist(), strict=True))
TIME = np.arange(6000) / 600


def gaussians(*peaks, baseline=0.0, noise=0.01):
    """Each has its time, its area and its σ."""
    signal = sum(area / 60 * norm.pdf(TIME, time, sigma) for time, area, sigma in peaks)
    return Trace(TIME, 10 + baseline + signal + np.random.default_rng(0).normal(0, noise, len(TIME)))


def areas(trace):
    return [each.area for each in integrate(trace)]


def test_lone_peaks_on_a_drifting_baseline_and_none_in_noise():
    trace = gaussians((2, 100, 0.02), (5, 1000, 0.02), (8, 30, 0.03), baseline=0.3 * TIME + np.sin(TIME / 3))
    assert areas(trace) == pytest.approx([100, 1000, 30], rel=0.01)
    peak = integrate(trace)[1]
    assert (peak.rt, peak.height) == pytest.approx((5, 1000 / 60 / 0.02 / np.sqrt(2 * np.pi)), rel=1e-3)
    assert (half_width(trace, peak), base_width(trace, peak)) == pytest.approx((2.355 * 0.02, 4 * 0.02), rel=0.01)
    assert areas(gaussians()) == areas(Trace(TIME, 0 * TIME)) == []


def test_drop_lines_shoulders_spikes_and_dips():
    assert areas(gaussians((5, 100, 0.02), (5.08, 100, 0.02))) == pytest.approx([100, 100], rel=0.01)
    assert areas(gaussians((2, 100, 0.02), (5, 400, 0.02), (5.06, 80, 0.02))) == pytest.approx([100, 400, 80], rel=0.2)
    trace = gaussians((2, 100, 0.02), (5, -100, 0.02), (5.2, 100, 0.02), (7, 100, 0.02))
    trace.signal[2000] += 30
    assert areas(trace) == pytest.approx([100] * 3, rel=0.02)


def test_a_rider_is_skimmed_from_a_tail():
    tail = 2000 * norm.cdf(TIME, 2, 0.02) * np.exp(-(TIME - 2).clip(0) / 0.4)
    found = integrate(gaussians((3.5, 150, 0.015), (7, 100, 0.015), (8, 100, 0.015), baseline=tail))
    solvent, rider = found[:2]
    assert solvent.start < rider.start < rider.end <= solvent.end
    assert (solvent.area, rider.area) == pytest.approx((60 * np.trapezoid(tail, TIME), 150), rel=0.05)


def analysed(troubles=None, given=AIR, mode="auto", is_standard=False, **own):
    def file(trace):
        return HeldFile.of("run.cdf", andi.write(trace, trace.peaks))

    standard = file(simulated_trace(dict.fromkeys(PAMS, 2), NOON, seed=9))
    settings = vocqa.Settings.load(chromatography=own)
    return analyse(file(simulated_trace(given, NOON, troubles=troubles)), mode, settings, None, standard, is_standard)


def problems(found):
    return {each.id: each.state for each in found.checks if each.state != "passed"}


@pytest.mark.parametrize(
    ("drift", "state"),
    [((0, 0), {}), ((-0.1, 0.25), {}), ((0.2, 0.45), {"retention": "warning"}), ((0.6, 0.55), {"retention": "failed"})],
)
def test_windows_follow_a_drift_of_more_than_the_peaks_spacing(drift, state):
    found = analysed(Troubles(drift=drift))
    assert amounts.areas_of(found.peaks) == pytest.approx(
        {id: true_area(id, each) for id, each in AIR.items()}, rel=0.08
    )
    assert problems(found) == state


def test_the_checks_of_the_baseline():
    assert problems(analysed(Troubles(bleed=8))) == {"baseline-drift": "failed"}
    assert problems(analysed(Troubles(noise=5))) == {"noise": "failed"}
    (hump,) = (each for each in analysed(Troubles(hump=retention_time(cas("propane")))).checks if each.id == "hump")
    assert (hump.state, cas("propane") in hump.compounds, cas("toluene") in hump.compounds) == ("failed", True, False)


def test_the_edge_of_a_window_and_of_a_heart_cut():
    window = {"benzene": {"rt": retention_time(cas("benzene")) - 0.04, "window": 0.05}}
    found = analysed(windows=window, heart_cuts=[retention_time(cas("n-hexane")) + 0.02])
    assert {each.id: each.compounds for each in found.checks if each.state == "warning"} == {
        "window-edge": (cas("benzene"),),
        "heart-cut": (cas("n-hexane"),),
    }


def test_a_standards_resolution_and_response_per_carbon():
    found = analysed(given=dict.fromkeys(PAMS, 2) | {cas("ethane"): 1.2}, mode="vendor", is_standard=True)
    assert [each.compounds for each in found.checks if each.state != "passed"] == [(cas("ethane"),)]
    assert sum(each.id == "resolution" for each in found.checks) == 3
    trace = gaussians((2, 100, 0.02), (5, 100, 0.02), (5.1, 100, 0.02))
    windows = {"isopentane": {"rt": 5, "reference": True}, "cyclopentane": {"rt": 5.1}}
    found = analyse(
        HeldFile.of("r", andi.write(trace, ())),
        "auto",
        vocqa.Settings.load(chromatography={"windows": windows}),
        is_standard=True,
    )
    assert [each.value for each in found.checks if each.id == "resolution"] == [pytest.approx(2 * 0.1 / 0.16, rel=0.02)]


BFB = {50: 20, 75: 50, 95: 100, 96: 7, 174: 80, 175: 6, 176: 78, 177: 5}


def mass_run(*components):
    """ANDI-MS, in which each component has its time and its spectrum. Masses are stored as whole twentieths."""
    time, masses = np.arange(1200) / 120, sorted({mass for _time, ions in components for mass in ions} | {28})
    table = np.array(
        [sum(ions.get(mass, 0) * 100 * norm.pdf(time, at, 0.03) for at, ions in components) for mass in masses]
    ).T
    table += np.random.default_rng(0).normal(50, 2, table.shape)
    file = netcdf_file(content := io.BytesIO(), "w")
    for name, values, dimension in (
        ("scan_acquisition_time", 60 * time, "scan"),
        ("scan_index", len(masses) * np.arange(len(time)), "scan"),
        ("mass_values", np.tile(20 * np.array(masses) + 2, len(time)), "point"),
        ("intensity_values", table.ravel(), "point"),
    ):
        file.dimensions.get(dimension) or file.createDimension(dimension, len(values))
        file.createVariable(name, "d", (dimension,))[:] = values
    file.variables["mass_values"].scale_factor = np.float64(0.05)
    file.flush()
    return HeldFile.of("ms.cdf", content.getvalue())


def test_ms_tells_compounds_by_their_ions_and_checks_bfb():
    windows = {
        "benzene": {"rt": 3, "ions": {77: 25, 78: 100}, "window": 0.3},
        "cyclohexane": {"rt": 3.15, "ions": {56: 100, 84: 70}},
        "toluene": {"rt": 5, "ions": {91: 100, 92: 60}},
        "460-00-4": {"rt": 8, "ions": {95: 100}, "reference": True},
    }
    settings = vocqa.Settings.load(chromatography={"windows": windows})
    air = [(3, {78: 100, 77: 90}), (3.15, {78: 40, 77: 10}), (3.15, {56: 10, 84: 7}), (5, {91: 100})]
    found = analyse(mass_run(*air, (8, BFB)), None, settings)
    expected = {cas("benzene"): 40 * 6000, cas("cyclohexane"): 10 * 6000, "460-00-4": 100 * 6000}
    assert amounts.areas_of(found.peaks) == pytest.approx(expected, rel=0.03)
    assert "bfb" not in problems(found)
    (failed,) = (each for each in analyse(mass_run((8, BFB | {176: 60})), None, settings).checks if each.id == "bfb")
    assert (failed.state, "176/174 = 75.0 %" in str(failed.text)) == ("failed", True)


def test_an_edit_changes_only_what_it_touches_by_the_best_response_known():
    trace = gaussians((2, 100, 0.02), (5, 200, 0.02), (8, 300, 0.02))
    # The vendor's areas are 2 % above ours.
    before = [
        Peak(time, 1.02 * area, None, time - 0.1, time + 0.1, (10, 10), "", id)
        for time, area, id in ((2, 100, "a"), (5, 200, "b"))
    ]
    after = amounts.edited(
        trace, before, [before[0], replace(before[1], end=5), Peak(8, 0, None, 7.9, 8.1, (10, 10), "", "c")]
    )
    assert [each.area for each in after] == pytest.approx([102, 100, 300], rel=1e-3)

    def changed(curves, standard):
        return {
            each.compound: (round(each.after or -1, 2), each.basis)
            for each in amounts.changes(before, after, {"a": 1, "b": 2}, curves, standard)
        }

    assert changed({}, {}) == {"b": (0.98, "run"), "c": (-1, "none")}
    assert changed({"b": amounts.Response(97, 10)}, {"c": amounts.Response(50)}) == {
        "b": (0.93, "curve"),
        "c": (6, "standard"),
    }
    assert changed({"b": amounts.Response(1e6)}, {})["b"] == (0.98, "run")  # a curve in other units


def test_the_curve_in_force_is_the_last_and_may_be_of_ratios():
    rows = [
        {
            "time": datetime(2025, month, 1),
            "test": "curve",
            "compound": id,
            "nominal": level,
            "area": slope * level + 5.0,
            **more,
        }
        for month, slope in ((1, 10), (4, 20))
        for id, more in (
            (cas("ethane"), {}),
            (cas("benzene"), {"is_area": 50.0, "is_nominal": 4.0, "internal": "74-97-5"}),
        )
        for level in (1.0, 2.0, 4.0)
    ]
    curves = amounts.curves_in_force(vocqa.Settings(), runs_frame(pl.DataFrame(rows)))
    assert curves[cas("ethane")].amount(65, {}) == pytest.approx(3)
    assert [curves[cas("benzene")].amount(32.5, {"74-97-5": each}) for each in (25, 0)] == [pytest.approx(3), None]


def test_the_command_feeds_a_protocol_and_the_audit(tmp_path, capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main(list(map(str, arguments)))
        return ended.value.code or 0, capsys.readouterr().out

    standard = simulated_trace(dict.fromkeys(PAMS, 2), NOON, "标气")
    (path := tmp_path / "standard.cdf").write_bytes(andi.write(standard, standard.peaks))
    found = json.loads(run("peaks", path, "--mode", "auto", "--json")[1])["peaks"]
    assert [each["rt"] for each in found] == pytest.approx([each.rt for each in standard.peaks], abs=0.004)
    curves = "".join(f'"{id}" = {{ slope = {true_area(id, 1)} }}\n' for id in PAMS)
    (config := tmp_path / "s.toml").write_text(f"[curves]\n{curves}")
    options = (
        "--config",
        config,
        "--test",
        "check",
        "--nominal",
        2,
        "--runs",
        tmp_path / "runs.csv",
        "--out",
        tmp_path / "a.svg",
    )
    assert compound(PAMS[0]).english in run("peaks", path, *options)[1]
    criteria = {
        each["criterion"]: each["passed"]
        for each in vocqa.evaluate("weekly", tmp_path / "runs.csv").summary["criteria"]
    }
    assert (criteria["check"], criteria["resolution"]) == (True, True)
    assert [run("peaks", path, "--out", out)[0] for out in (path, tmp_path / "a.pdf")] == [2, 2]

    (folder := tmp_path / "runs").mkdir()
    path.rename(folder / path.name)
    wet = simulated_trace(AIR, NOON.replace(hour=14, minute=35), troubles=Troubles(hump=retention_time(cas("propane"))))
    (folder / "wet.cdf").write_bytes(andi.write(wet, wet.peaks))
    (data := tmp_path / "data.csv").write_text(
        "time,propane,toluene\n" + "".join(f"2025-06-01 {hour}:00,1.{hour},2.{hour}\n" for hour in range(10, 20))
    )
    values = vocqa.audit(vocqa.read(data), chromatograms=folder).values.filter(
        pl.col("rules").list.contains("chromatogram")
    )
    assert values.select(pl.col("time").dt.hour(), "compound").rows() == [(15, cas("propane"))]


def test_a_redraw_on_the_next_day_replaces_the_curve():
    rows = [
        {"time": datetime(2026, 3, day, 9 + at), "test": "curve", "compound": cas("ethane")}
        | {"nominal": level, "area": slope * level}
        for day, slope in ((1, 10), (2, 20))
        for at, level in enumerate((1.0, 2.0, 4.0))
    ]
    curves = amounts.curves_in_force(vocqa.Settings(), runs_frame(pl.DataFrame(rows)))
    assert curves[cas("ethane")].slope == pytest.approx(20)
