"""Which frames' times can be believed."""

from datetime import datetime

from vocqa.hj212.packets import parse_time
from vocqa.i18n import Text
from vocqa.server.clock import duration, moment, seconds_of
from vocqa.server.link.models import Command, Frame
from vocqa.server.stations.models import Station

NOTICEABLE, _FAR, _FRESH, _DAY = 300, 1800, 3 * 3600, 86400  # seconds
_FIRST_EDITION = seconds_of(datetime(2005, 1, 1))  # a clock that lost its battery starts before that


def clock_problem(offset: int) -> Text:
    if offset > 0:
        return Text("The station's clock seems to be {amount} ahead.", amount=duration(offset))
    return Text("The station's clock seems to be {amount} behind.", amount=duration(offset))


class Clock:
    """A station's, as its answers and its frames showed it. One that `is_believed` has a person's word for it."""

    def __init__(self, station: Station, *, is_believed: bool = False) -> None:
        self._station, self._extent, self._is_believed = station, station.extent(), is_believed
        answers = Command.objects.filter(station=station, name="read-clock", outcome="done").order_by("-id")
        readings = [
            (at, seconds_of(read) - station.time_at(at))
            for at, answer, arguments in answers.values_list("finished", "answer", "arguments")[:1000]
            if at and not arguments and (read := parse_time(answer.get("SystemTime")))
        ]
        self._far_off = [(at, offset) for at, offset in readings if abs(offset) > _FAR]

    def doubt(self, frame: Frame) -> Text | None:
        """Why its values are held back."""
        arrived = self._station.time_at(frame.received)
        if frame.label > arrived + 2 * NOTICEABLE:
            text = Text("Data for {time} lies in the future. It was kept, but is not used. Check the station's clock.")
        elif frame.label < _FIRST_EDITION or (self._extent and frame.label < 3600 * self._extent[0] - 366 * _DAY):
            text = Text(
                "Data for {time} lies far in the past. It was kept, but is not used. Check the station's clock."
            )
        elif not self._is_believed and self._was_far_off(frame):
            text = Text(
                "Data for {time} came while the clock was over 30 minutes off. It was kept, but is not used. "
                "If its times are right all the same, read the frames again and choose to use it."
            )
        else:
            return None
        return text.fill(time=moment(frame.label))

    def _offset(self, frame: Frame) -> int | None:
        sent = parse_time(frame.packet.qn)
        return seconds_of(sent) - self._station.time_at(frame.received) if sent else None

    def _was_far_off(self, frame: Frame) -> bool:
        if (offset := self._offset(frame)) is None or abs(offset) <= _FAR - NOTICEABLE:
            return False
        if any(abs(at - frame.received) < _DAY and abs(offset - read) < NOTICEABLE for at, read in self._far_off):
            return True
        # Some loggers never answer. The offset of buffered frames shrinks as they catch up, and a wrong clock's stays.
        age = self._station.time_at(frame.received) + offset - frame.label
        if abs(offset) <= _FAR or frame.is_back_fill or not 0 <= age <= _FRESH:
            return False
        before = Frame.objects.filter(station=self._station, kind=frame.kind, is_back_fill=False)
        before = before.filter(label__range=(frame.label - _FRESH, frame.label - 2 * NOTICEABLE))
        earlier = before.filter(received__lte=frame.received - 2 * NOTICEABLE).order_by("label").last()
        return bool(earlier and (other := self._offset(earlier)) is not None and abs(offset - other) < NOTICEABLE)
