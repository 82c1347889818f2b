"""Which frames' times can be believed."""

from datetime import datetime

from vocqa.hj212.packets import parse_time
from vocqa.i18n import Text
from vocqa.server.clock import duration, moment, seconds_of
from vocqa.server.link.models import Command, Frame
from vocqa.server.stations.models import Station

NOTICEABLE, _FAR, _DAY = 300, 1800, 86400  # seconds
_FIRST_EDITION = seconds_of(datetime(2005, 1, 1))  # a clock that lost its battery starts before that


def clock_problem(offset: int) -> Text:
    if offset > 0:
        return Text("The station's clock seems to be {amount} ahead.", amount=duration(offset))
    return Text("The station's clock seems to be {amount} behind.", amount=duration(offset))


class Clock:
    """A station's, as its answers showed it."""

    def __init__(self, station: Station) -> None:
        self._station, self._extent = station, station.extent()
        answers = Command.objects.filter(station=station, name="read-clock", outcome="done").order_by("-id")
        readings = [
            (at, seconds_of(read) - station.time_at(at))
            for at, answer, arguments in answers.values_list("finished", "answer", "arguments")[:1000]
            if at and not arguments and (read := parse_time(answer.get("SystemTime")))
        ]
        self._far_off = [(at, offset) for at, offset in readings if abs(offset) > _FAR]

    def doubt(self, frame: Frame) -> Text | None:
        """Why its values are held back."""
        arrived, sent = self._station.time_at(frame.received), parse_time(frame.packet.qn)
        if frame.label > arrived + 2 * NOTICEABLE:
            text = Text("Data for {time} lies in the future. It was kept, but is not used. Check the station's clock.")
        elif frame.label < _FIRST_EDITION or (self._extent and frame.label < 3600 * self._extent[0] - 366 * _DAY):
            text = Text(
                "Data for {time} lies far in the past. It was kept, but is not used. Check the station's clock."
            )
        elif sent and any(
            abs(at - frame.received) < _DAY and abs(seconds_of(sent) - arrived - offset) < NOTICEABLE
            for at, offset in self._far_off
        ):
            text = Text("Data for {time} came while the clock was over 30 minutes off. It was kept, but is not used.")
        else:
            return None
        return text.fill(time=moment(frame.label))
