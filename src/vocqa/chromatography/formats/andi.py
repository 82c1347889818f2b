"""ANDI/AIA netCDF, for chromatography (ASTM E1947) and mass spectrometry (ASTM E2077)."""

import io
import re
import warnings
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import numpy as np
from scipy.io import netcdf_file

from vocqa.arrays import Floats
from vocqa.chromatography.formats.scales import round_factor, with_table
from vocqa.chromatography.traces import MOST_PEAKS, MOST_POINTS, Peak, Spectra, Trace, check_count
from vocqa.errors import InputError
from vocqa.i18n import Text

_FILL = 9e30  # netCDF's fill value is above this


class _Bounded(io.BytesIO):
    """A header can claim any size. Nothing is read, or made room for, that the file does not hold."""

    def read(self, size: int | None = -1) -> bytes:
        if size is None or not 0 <= size <= self.getbuffer().nbytes - self.tell():
            raise EOFError
        return super().read(size)


def _text(raw: object) -> str:
    given = raw.split(b"\0")[0].strip() if isinstance(raw, bytes) else b""
    for encoding in ("utf-8", "gb18030"):
        try:
            return given.decode(encoding)
        except UnicodeDecodeError:
            continue
    return given.decode("latin-1")


class _File:
    def __init__(self, raw: bytes) -> None:
        try:
            with warnings.catch_warnings(action="ignore"):
                self._file: Any = netcdf_file(_Bounded(raw), mmap=False)
        except (EOFError, ValueError, TypeError, LookupError, OverflowError, AttributeError):
            raise InputError(
                Text("the netCDF file is truncated or damaged, or its header claims more than it holds")
            ) from None

    def attribute(self, *names: str) -> str:
        return next(filter(None, (_text(self._file._attributes.get(name)) for name in names)), "")

    def numbers(self, name: str, most: int = MOST_POINTS) -> Floats:
        """NaN where it is not filled, and empty if it is absent."""
        variable = self._file.variables.get(name)
        if variable is None or variable.data.dtype.kind not in "fi":
            return np.zeros(0)
        check_count(variable.data.size, most)
        with np.errstate(all="ignore"):
            values = np.ravel(variable.data).astype(float)
            factor, offset = (variable._attributes.get(key) for key in ("scale_factor", "add_offset"))
            factor, offset = (float(each) if isinstance(each, np.number) else 0.0 for each in (factor, offset))
            return np.where(np.abs(values) < _FILL, values * (factor or 1) + offset, np.nan)

    def number(self, name: str) -> float:
        return float(next(iter(self.numbers(name)), np.nan))

    def texts(self, name: str) -> list[str]:
        variable = self._file.variables.get(name)
        is_text = variable is not None and variable.data.dtype.kind == "S" and variable.data.ndim == 2
        return [_text(row.tobytes()) for row in variable.data] if is_text else []

    @property
    def about(self) -> dict[str, Any]:
        stamp = re.sub(r"\D", "", self.attribute("injection_date_time_stamp", "experiment_date_time_stamp"))[:14]
        try:
            acquired = datetime.strptime(stamp, "%Y%m%d%H%M%S") if len(stamp) == 14 else None
        except ValueError:
            acquired = None
        return {"acquired": acquired, "sample": self.attribute("sample_name", "experiment_title")}


def _in_minutes(times: Floats, rt: Floats, scales: Sequence[tuple[float, float]], side: int) -> Floats:
    """Vendors write bounds in seconds, minutes, hours or points. The right scale puts them just beside their apex."""

    def misfit(found: Floats) -> tuple[float, float]:
        apart = side * (found - rt)
        return round(float((apart < -1e-4).mean()), 1), float(np.median(np.abs(np.nan_to_num(apart))))

    return min((times * factor + offset for factor, offset in scales), key=misfit)


def _peaks(file: _File, trace: Trace, minute: float) -> list[Peak]:
    rt, area = minute * file.numbers("peak_retention_time", MOST_PEAKS), file.numbers("peak_area")
    if not len(rt) or len(area) != len(rt):
        return []

    def column(name: str) -> Floats:
        return values if len(values := file.numbers(name)) == len(rt) else np.full(len(rt), np.nan)

    step = float(trace.time[1] - trace.time[0])
    scales = [(minute, 0.0), (1 / 60, 0.0), (1.0, 0.0), (60.0, 0.0), (step, float(trace.time[0]))]
    start, end, left, right = (
        _in_minutes(column(name), rt, scales, side)
        for name, side in (
            ("peak_start_time", -1),
            ("peak_end_time", 1),
            ("baseline_start_time", -1),
            ("baseline_stop_time", 1),
        )
    )
    low, high = column("baseline_start_value"), column("baseline_stop_value")
    left, right = np.where(left < right, left, start), np.where(left < right, right, end)
    with np.errstate(all="ignore"):
        factor = round_factor((low / np.interp(left, trace.time, trace.signal)).tolist()) or 1
        # A baseline near zero says little of its unit. One in another unit would tower over the trace.
        factor = factor if np.nanmax(np.abs(np.append(low, 0))) > 3 * np.abs(trace.signal).max() else 1
        levels = [(low + (high - low) * (edge - left) / (right - left)) / factor for edge in (start, end)]
    names, heights, amounts, peaks = file.texts("peak_name"), column("peak_height"), column("peak_amount"), []
    for at in np.flatnonzero(np.isfinite(rt) & np.isfinite(area)).tolist():
        has_bounds = start[at] < end[at] and start[at] - step <= rt[at] <= end[at] + step
        has_baseline = has_bounds and np.isfinite([levels[0][at], levels[1][at]]).all()
        peaks.append(
            Peak(
                float(rt[at]),
                float(area[at]),
                float(heights[at]) if np.isfinite(heights[at]) and heights[at] not in (-1, -9999) else None,
                float(start[at]) if has_bounds else None,
                float(end[at]) if has_bounds else None,
                (float(levels[0][at]), float(levels[1][at])) if has_baseline else None,
                names[at] if at < len(names) else "",
                amount=float(amounts[at]) if amounts[at] >= 0 else None,
            )
        )
    return peaks


def _mass_trace(file: _File) -> Trace:
    time, first = file.numbers("scan_acquisition_time") / 60, file.numbers("scan_index")
    masses, intensities = (file.numbers(name, 10 * MOST_POINTS) for name in ("mass_values", "intensity_values"))
    edges = np.append(first, len(masses))
    if len(first) != len(time) or len(masses) != len(intensities) or not (np.diff(edges, prepend=0) >= 0).all():
        raise InputError(Text("its scans and their ions do not fit together"))
    if not (np.abs(masses) < 1e6).all():
        raise InputError(Text("the trace has values that are no numbers"))
    spectra = Spectra(edges.astype(np.int64), masses, intensities)
    total = np.diff(np.append(0, np.cumsum(intensities))[spectra.first])
    return Trace(time, total, "counts", "TIC", spectra=spectra, **file.about)


def read(raw: bytes) -> Trace:
    file = _File(raw)
    if len(file.numbers("scan_acquisition_time")):
        return _mass_trace(file)
    if not len(signal := file.numbers("ordinate_values")):
        raise InputError(Text("this netCDF file is not an ANDI chromatogram"))
    minute = 1.0 if "min" in file.attribute("retention_unit", "retention_units").lower() else 1 / 60
    if len(time := file.numbers("raw_data_retention")) != len(signal) or not (np.diff(time) > 0).all():
        step, length = file.number("actual_sampling_interval"), file.number("actual_run_time_length")
        delay = max(np.nan_to_num(file.number("actual_delay_time")), 0.0)
        if not (step := step if step > 0 else length / len(signal)) > 0:
            raise InputError(Text("it gives neither its times nor its sampling interval"))
        time = delay + step * np.arange(len(signal))
    # Some state the table in minutes, and still the trace in seconds as the standard has it.
    last = np.nanmax(file.numbers("peak_retention_time"), initial=0)
    is_in_seconds = minute == 1 and (
        time[1] - time[0] >= 0.05 if not last else time[-1] > 30 * last and time[1] - time[0] >= 0.02
    )
    time = time * (1 / 60 if is_in_seconds else minute)
    unit, channel = file.attribute("detector_unit", "detector_units"), file.attribute("detector_name")
    trace = Trace(time, signal, unit, channel, **file.about)
    return with_table(trace, _peaks(file, trace, minute))


def write(trace: Trace, peaks: Sequence[Peak]) -> bytes:
    """As a chromatogram. Of an MS run that is the total ion current."""
    content = io.BytesIO()
    file: Any = netcdf_file(content, "w")
    stamp = f"{trace.acquired:%Y%m%d%H%M%S}+0000" if trace.acquired else ""
    attributes = {
        "dataset_completeness": "C1+C2" if peaks else "C1",
        "aia_template_revision": "1.0",
        "retention_unit": "seconds",
    }
    attributes |= {"injection_date_time_stamp": stamp, "sample_name": trace.sample}
    for name, value in (attributes | {"detector_name": trace.channel, "detector_unit": trace.unit}).items():
        setattr(file, name, value.encode() or b" ")

    def put(name: str, values: Any, *dimensions: str, kind: str = "d") -> Any:
        variable = file.createVariable(name, kind, dimensions)
        variable.data[...] = values
        return variable

    seconds = 60 * trace.time
    step = (seconds[-1] - seconds[0]) / (len(seconds) - 1)
    is_uniform = np.allclose(seconds, seconds[0] + step * np.arange(len(seconds)), 0, step / 1e6)
    file.createDimension("point_number", len(seconds))
    put("ordinate_values", trace.signal, "point_number").uniform_sampling_flag = b"Y" if is_uniform else b"N"
    for name, value in (("sampling_interval", step), ("delay_time", seconds[0]), ("run_time_length", seconds[-1])):
        put(f"actual_{name}", value)
    if not is_uniform:
        put("raw_data_retention", seconds, "point_number")
    if peaks:
        file.createDimension("peak_number", len(peaks))
        file.createDimension("_64_byte_string", 64)
        rows = [
            (each.rt, each.start, each.end, each.area, each.height, *(each.baseline or (None, None)), each.amount)
            for each in peaks
        ]
        rt, start, end, area, height, low, high, amount = np.array(rows, float).T
        columns = {"peak_retention_time": 60 * rt, "peak_area": area, "peak_height": height, "peak_amount": amount}
        columns |= {"peak_start_time": 60 * start, "peak_end_time": 60 * end}
        columns |= {"baseline_start_time": 60 * start, "baseline_stop_time": 60 * end}
        for name, values in (columns | {"baseline_start_value": low, "baseline_stop_value": high}).items():
            if not np.isnan(values).all():
                put(name, np.nan_to_num(values, nan=9.969209968386869e36), "peak_number")
        names = [each.name.encode()[:63].decode(errors="ignore").encode() for each in peaks]
        put("peak_name", np.array(names, "S64").view("S1").reshape(-1, 64), "peak_number", "_64_byte_string", kind="c")
    file.flush()
    return content.getvalue()
