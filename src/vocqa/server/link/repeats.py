"""Tells a frame that says something new from one that is only sent again."""

from collections.abc import Sequence

from vocqa.hj212.packets import Packet
from vocqa.hj212.records import AVERAGES, records_of
from vocqa.server.ledger.chain import sm3
from vocqa.server.link.models import Frame


def digest_of(packet: Packet, *, with_qn: bool = False) -> str:
    return sm3(f"{packet.cn};{packet.area}{f';{packet.qn}' * with_qn}".encode())[:32]


def _key(frame: Frame) -> tuple[int, int, str]:
    return frame.station_id, frame.label, frame.digest


def new_among(frames: Sequence[Frame]) -> list[Frame]:
    """In the order of their arrival."""
    known: dict[tuple[int, int, str], Frame] = {}
    for at in range(0, len(frames), 200):
        stations, labels, digests = map(set, zip(*map(_key, frames[at : at + 200]), strict=True))
        among = Frame.objects.filter(station__in=stations, label__in=labels, digest__in=digests)
        known |= {_key(each): each for each in among}
    new: list[Frame] = []
    for frame in frames:
        twin = known.setdefault(_key(frame), frame)
        if twin is not frame:
            if frame.kind not in AVERAGES or twin.packet.qn == frame.packet.qn:
                continue
            frame.digest = digest_of(frame.packet, with_qn=True)
            if not _takes_back(frame, new):
                continue
        new.append(frame)
    return new


def _takes_back(frame: Frame, unsaved: list[Frame]) -> bool:
    """Whether the station has sent something else since, and now returns to what it said before."""
    earlier = list(Frame.objects.filter(station=frame.station_id, kind=frame.kind, label=frame.label).order_by("id"))
    earlier += [each for each in unsaved if (_key(each)[:2], each.kind) == (_key(frame)[:2], frame.kind)]
    if any(each.digest == frame.digest for each in earlier):
        return False
    (standing,), (own,) = records_of(each.packet for each in earlier), records_of([frame.packet])
    return not all(entry.items() <= standing.entries.get(code, {}).items() for code, entry in own.entries.items())
