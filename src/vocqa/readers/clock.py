"""From the times that files give to each sample's end, in the station's standard time."""

from collections.abc import Sequence

import numpy as np

from vocqa.arrays import Ints, distinct
from vocqa.errors import InputError
from vocqa.i18n import Text
from vocqa.observations import Note, show_time
from vocqa.readers.tracks import Track
from vocqa.settings import Settings

MOST_YEARS = 25
_HOUR, _YEAR = 3600, 366 * 86400
_JITTER = 300


def cycle_seconds(tracks: Sequence[Track]) -> int:
    """The usual time from one sample to the next. A lone sample is taken as an hour."""
    steps = np.diff(distinct(max(tracks, key=lambda track: len(track.cells)).stamps.seconds))
    return int(np.sort(steps)[(len(steps) - 1) // 4].item()) if len(steps) else _HOUR


def station_offset(tracks: Sequence[Track], settings: Settings, notes: list[Note]) -> float | None:
    """The station's standard time, in minutes east of UTC. None if no file gives an offset."""
    given = np.concatenate([track.stamps.offsets[~np.isnan(track.stamps.offsets)] for track in tracks])
    if not len(given):
        return None
    offsets, counts = np.unique(given, return_counts=True)
    offset = float(offsets[np.argmax(counts)])
    offset -= 60 * (offset - 60 in offsets)  # the commoner one may be summer time
    if settings.utc_offset is not None:
        offset = settings.utc_offset * 60
    elif offset == 0:
        text = Text("The times are in UTC. For the station's own time, set utc_offset (8 for China) in the settings.")
        notes.append(Note("warnings", "time-zone", text))
    name = f"UTC{offset / 60:+g}"
    notes.append(Note("assumed", "time-zone", Text("The station's standard time is {zone}.", zone=name), name))
    return offset


def sample_ends(track: Track, cycle: int, offset: float | None, settings: Settings, notes: list[Note]) -> Ints:
    stamps = track.stamps
    seconds = stamps.seconds
    if offset is not None:
        seconds = seconds + (np.nan_to_num(offset - stamps.offsets) * 60).astype(np.int64)
    # A logger's seconds, and an hourly instrument's few minutes, must not push a sample into the next hour.
    nearest_hour = (seconds + _HOUR // 2) // _HOUR * _HOUR
    if cycle >= _HOUR - 2 * _JITTER and np.mean(np.abs(seconds - nearest_hour) <= _JITTER) > 0.9:
        seconds = np.where(np.abs(seconds - nearest_hour) <= _JITTER, nearest_hour, seconds)
    elif cycle >= 120:
        seconds = (seconds + 30) // 60 * 60
    label = stamps.label or settings.time_label or "end"
    meanings = {
        "end": Text("Each time is the end of its sample."),
        "start": Text("Each time is the start of its sample."),
    }
    notes.append(Note("assumed", "time-label", meanings[label], label))
    if settings.time_label not in (None, label):
        text = Text("{name} itself says whether its times are starts or ends, so --time-label was not applied to it.")
        notes.append(Note("warnings", "time-label", text.fill(name=track.grid.name)))
    if label == "end":
        return seconds
    # A sample counts in the hour in which it starts.
    return np.minimum(seconds + cycle, (seconds // _HOUR + 1) * _HOUR)


def check_span(times: Ints, tracks: Sequence[Track], ends: Sequence[Ints]) -> None:
    """Refuse a mistyped year before it becomes decades of missing hours."""
    gaps = np.diff(times)
    if not len(gaps):
        return
    widest = int(np.argmax(gaps))
    before, after = widest + 1, len(times) - widest - 1
    is_stray = gaps[widest] > 0.9 * _YEAR and min(before, after) <= min(24, len(times) / 4)
    if not is_stray and times[-1] - times[0] <= MOST_YEARS * _YEAR:
        return
    odd, usual = (times[widest], times[widest + 1]) if before < after else (times[widest + 1], times[widest])
    track, own = next((track, own) for track, own in zip(tracks, ends, strict=True) if odd in own)
    cause = Text(
        "the time {odd} is far from the other samples (the nearest is {usual}). Is its year mistyped? "
        "One audit spans at most {years} years.",
        odd=show_time(np.datetime64(int(odd), "s")),
        usual=show_time(np.datetime64(int(usual), "s")),
        years=MOST_YEARS,
    )
    raise InputError(cause, track.grid.place(track.stamps.cells[np.argmax(own == odd)]))
