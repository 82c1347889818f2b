"""Real files against their vendors' own tables, and what is done to files on their way."""

import io
import random
import shutil
import struct
import zipfile
from datetime import datetime
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import netcdf_file

import vocqa
from tests.conftest import unavailable
from vocqa.api.peaks import analyse
from vocqa.chromatography.checks import resolution
from vocqa.chromatography.formats import agilent, andi, bundled, read_traces
from vocqa.chromatography.formats.dates import moment_of
from vocqa.chromatography.measuring import half_width, replay
from vocqa.chromatography.traces import Trace
from vocqa.documents.chromatograms import exported
from vocqa.readers.files import HeldFile


@pytest.fixture
def real(shared):
    return shared / "data" / "chromatograms"


def held(content):
    return read_traces(HeldFile.of("run", content))


@pytest.mark.parametrize(
    ("name", "points", "minutes", "count", "first", "acquired"),
    [
        ("V179.D", 71840, 239.463, 24, (39.800213, 30.632437), "2022-05-12T11:24:28"),
        ("sequence/001F0101.D", 3601, 12, 3, (2.824462, 45713.668), "2023-07-24T21:37:10"),
        ("shimadzu-ladder.txt", 66255, 44.17, 83, (1.843, 2042), "2019-07-18T19:45:56"),
        ("agilent-hplc.cdf", 4651, 31, 8, (196.0651 / 60, 556.765), "2018-10-30T17:43:05"),
        ("agilent-gcms-tic.cdf", 1645, 30.015, 43, (31.4984 / 60, 8.9106e5), "2019-03-14T16:38:00"),
        ("CAL_3.CDF", 4501, 15, 7, (340.28 / 60, 21436.75e-6), "1992-12-25T03:58:47"),
        ("PK-SUM01N01.CDF", 5250, 8.748, 4, (55.3 / 60, 4.3103e6), "1990-08-06T15:42:29"),
        ("CLASSVP.CDF", 1440, 5.996, 7, (1.6708, 0.65359), "1992-07-04T14:09:07"),
        ("EXAMPLE.CDF", 4000, 6.665, 0, None, "1985-06-18T16:22:00"),
        ("CENTSCNH.CDF", 621, 9.997, 0, None, "1993-08-30T20:24:39"),
        ("chromeleon-fid.txt", 15001, 10, 0, None, "2025-08-22T10:30:07"),
        ("ezchrom.asc", 6781, 11.3, 0, None, "2023-06-29T16:07:41"),
    ],
)
def test_what_each_file_holds(real, name, points, minutes, count, first, acquired):
    trace = read_traces(real / name)[0]
    assert (len(trace.time), len(trace.peaks), trace.acquired.isoformat()) == (points, count, acquired)
    assert trace.time[-1] == pytest.approx(minutes, abs=0.001)
    assert not first or (trace.peaks[0].rt, trace.peaks[0].area) == pytest.approx(first, rel=1e-4)
    assert all(each.height is None or each.height != -1 for each in trace.peaks)


def test_channels_multipliers_and_scans(real):
    fid, tcd = read_traces(real / "ezchrom.asc")
    assert (fid.signal[0], fid.unit, tcd.unit) == (pytest.approx(17416 * 0.000130208), "pA", "25 µV")
    assert vocqa.read_peaks(real / "ezchrom.asc", channel="2")["unit"] == "25 µV"
    (mass,) = read_traces(real / "CENTSCNH.CDF")
    with netcdf_file(real / "CENTSCNH.CDF", mmap=False) as file:
        assert mass.signal[0] == file.variables["intensity_values"][:51].sum()
    assert mass.spectra.ion(28)[0] == 3495


def errors(found, truth):
    """In percent, for each of the vendor's peaks that has one of ours within 0.02 min."""
    nearest = ((each, min(found, key=lambda own: abs(own["rt"] - each["rt"]))) for each in truth)
    return [100 * abs(own["area"] / each["area"] - 1) for each, own in nearest if abs(own["rt"] - each["rt"]) < 0.02]


@pytest.mark.parametrize(
    "name", ["V179.D", "agilent-hplc.cdf", "agilent-gcms-tic.cdf", "CLASSVP.CDF", "shimadzu-ladder.txt"]
)
def test_replay_gives_the_vendors_areas(real, name):
    ours, theirs = (vocqa.read_peaks(real / name, mode)["peaks"] for mode in ("replay", "vendor"))
    assert np.median([abs(own["area"] / each["area"] - 1) for own, each in zip(ours, theirs, strict=True)]) < 0.01


@pytest.mark.parametrize(
    ("name", "most"), [("V179.D", 2), ("shimadzu-ladder.txt", 5), ("CAL_3.CDF", 2), ("VARIAN1.CDF", 2)]
)
def test_auto_finds_the_vendors_peaks(real, name, most):
    ours, theirs = (vocqa.read_peaks(real / name, mode)["peaks"] for mode in ("auto", "vendor"))
    assert len(found := errors(ours, theirs)) >= 0.95 * len(theirs)
    assert np.median(found) <= most


def test_resolution_agrees_with_the_vendors_in_the_ladder(real):
    (trace,) = read_traces(real / "shimadzu-ladder.txt")
    peaks = replay(trace)
    pairs = [pair for pair in pairwise(peaks) if min(each.height for each in pair) > 5000]
    ratios = [resolution(trace, *pair) / pair[1].stated_resolution for pair in pairs]
    assert len(ratios) > 10
    assert np.median(ratios) == pytest.approx(1, abs=0.02)
    # With the bounds as widths it would be under half, and with the half widths 1.7 times as much.
    by_half = [
        2 * (b.rt - a.rt) / (half_width(trace, a) + half_width(trace, b)) / b.stated_resolution for a, b in pairs
    ]
    assert np.median(by_half) == pytest.approx(1.7, abs=0.1)


@pytest.mark.parametrize("name", ["V179.D/FID1A.ch", "sequence/001F0102.D/FID1A.ch"])
def test_fid_signals_agree_with_rainbow(real, name):
    try:
        from rainbow.agilent.chemstation import parse_ch
    except ImportError:
        unavailable("the extra agilent is not installed")
    (trace,) = read_traces(real / name)
    assert np.array_equal(trace.signal, parse_ch(str(real / name)).data[:, 0])
    assert trace.peaks
    if "179" in name:
        assert agilent._by_rainbow("FID1A.ch", (real / name).read_bytes()).time == pytest.approx(trace.time, abs=1e-6)


def test_a_folder_its_zip_and_a_signal_alone_are_the_same_trace(real, tmp_path):
    (folder,) = read_traces(run := real / "sequence/001F0103.D")
    shutil.make_archive(tmp_path / "run", "zip", run.parent, run.name)
    for path in (tmp_path / "run.zip", bundled(run)):
        assert read_traces(path)[0].peaks == folder.peaks
    assert np.array_equal(held((run / "FID1A.ch").read_bytes())[0].signal, folder.signal)


@pytest.mark.parametrize("name", ["shimadzu-ladder.txt", "chromeleon-fid.txt"])
def test_other_locales_and_separators(real, name):
    text = (real / name).read_text("utf-8-sig")
    (plain,) = held(text.encode())
    for other in (
        text.replace(".", ",").replace("R,Time", "R.Time").replace("I,Time", "I.Time").replace("F,Time", "F.Time"),
        text.replace("\t", ","),
    ):
        for encoding in ("utf-16", "gb18030"):
            (trace,) = held(other.replace("\n", "\r\n").encode(encoding))
            assert np.array_equal(trace.signal, plain.signal)
            assert np.array_equal(trace.time, plain.time)
            assert [each.area for each in trace.peaks] == [each.area for each in plain.peaks]


@pytest.mark.parametrize(
    ("heading", "line", "minutes"),
    [
        ("", "{:.3f},{:.2f}", 1),
        ("time (s);signal (pA)\n", "{:.3f};{:.2f}", 1 / 60),
        ("时间/min\t响应\n", "{:.3f}\t{:.2f}\t", 1),
        ("Run 7\n\nRT(ms) Counts\n", "  {:.3e}   {:.2f}", 1 / 60_000),
        ('"t (min)","y"\n', '"{:.3f}","{:.2f}"', 1),
    ],
)
def test_two_columns(heading, line, minutes):
    time, signal = np.arange(200) / 100, np.arange(200) % 7 * 1234.25
    text = heading + "".join(line.format(*pair) + "\n" for pair in zip(time, signal, strict=True))
    for content in [text] + [text.replace(".", ",")] * (line[6] != "," or '"' in line):
        (trace,) = held(content.encode())
        assert (trace.time, trace.signal) == (pytest.approx(time * minutes), pytest.approx(signal))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("7/8/2019 12:05:00 AM", datetime(2019, 7, 8, 0, 5)),
        ("2019/7/8 下午 7:45:56", datetime(2019, 7, 8, 19, 45, 56)),
        ("2019年7月8日 19:45", datetime(2019, 7, 8, 19, 45)),
        ("08.07.2019 19:45:56", datetime(2019, 7, 8, 19, 45, 56)),
        ("28/07/2019 19:45", datetime(2019, 7, 28, 19, 45)),
        ("22-8月-25 10:30:07", datetime(2025, 8, 22, 10, 30, 7)),
        ("08/07/2019 19:45", None),
    ],
)
def test_times_of_injection(text, expected):
    assert moment_of(text) == expected


def files(real):
    names = [
        "V179.D/FID1A.ch",
        "sequence/001F0101.D/FID1A.ch",
        *(each.name for each in real.iterdir() if each.is_file()),
    ]
    return {name: (real / name).read_bytes() for name in sorted(names)}


def test_a_truncated_file_is_refused(real):
    for name, content in files(real).items():
        for share in (0, 0.004, 0.37, 0.5, 0.81):
            with pytest.raises(vocqa.InputError) as refusal:
                held(content[: int(len(content) * share) // 8 * 8])
            assert str(refusal.value).startswith("run: "), name


def test_damage_gives_a_trace_or_a_refusal_and_nothing_else(real):
    chance, outcomes = random.Random(0), set()
    for content in (each for each in files(real).values() if len(each) < 200_000):
        for _trial in range(25):
            damaged = bytearray(content)
            for _byte in range(3):
                damaged[chance.randrange(chance.choice([400, 3000, len(content)]))] = chance.choice(
                    [0, 0x7F, 0xFF, 0x39]
                )
            try:
                outcomes.add(type(analyse(HeldFile.of("run", bytes(damaged)), "auto", vocqa.Settings())))
            except vocqa.InputError as error:
                outcomes.add(type(error))
    assert len(outcomes) == 2


def test_foreign_files_and_huge_claims_are_refused(real, ambient):
    content = (real / "EXAMPLE.CDF").read_bytes()
    at = content.index(b"point_number") + 12
    with (
        zipfile.ZipFile(archive := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as bomb,
        bomb.open("a.ch", "w") as member,
    ):
        for _part in range(260):
            member.write(bytes(2**20))
    refusals = {
        content[:at] + struct.pack(">i", 2**31 - 1) + content[at + 4 :]: "claims more",
        (real / "ezchrom.asc").read_bytes().replace(b"6781\t6781", b"9999999999\t6781"): "at most",
        archive.getvalue(): "larger than",
        (ambient / "karnes-2023.csv").read_bytes()[:50_000]: "not a chromatogram",
        (ambient / "mdl-study.xlsx").read_bytes(): "no Agilent signal",
        b"%PDF-1.7\n" + bytes(range(256)): "not a chromatogram",
    }
    for content, words in refusals.items():
        with pytest.raises(vocqa.InputError, match=words):
            held(content)


def test_exports_are_read_back(real):
    (trace,) = read_traces(real / "agilent-gcms-tic.cdf")
    with (
        netcdf_file(io.BytesIO(content := exported(trace, trace.peaks, "cdf"))) as ours,
        netcdf_file(real / "agilent-gcms-tic.cdf", mmap=False) as theirs,
    ):
        for name in ("ordinate_values", "raw_data_retention", "peak_area", "peak_start_time", "baseline_stop_value"):
            assert ours.variables[name][:] == pytest.approx(theirs.variables[name][:], rel=1e-6)
    assert held(content)[0].acquired == trace.acquired
    assert held(exported(trace, (), "csv"))[0].signal == pytest.approx(trace.signal)
    assert exported(trace, trace.peaks, "png").startswith(b"\x89PNG")


@settings(derandomize=True, max_examples=40, deadline=None)
@given(
    st.lists(st.floats(-1e12, 1e12), min_size=10, max_size=300), st.floats(1e-4, 0.04), st.text("ab<&样品", max_size=9)
)
def test_any_trace_survives_andi_and_integration(signal, step, sample):
    trace = Trace(step * np.arange(len(signal)), np.array(signal), sample=sample)
    (back,) = held(content := andi.write(trace, ()))
    assert (back.time, back.signal.tolist(), back.sample) == (pytest.approx(trace.time), signal, sample)
    assert all(each.start < each.end for each in analyse(HeldFile.of("t", content), "auto", vocqa.Settings()).peaks)
