import csv
import re
from dataclasses import replace
from datetime import datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.hj212.helpers import bitwise_crc, framed, packet
from vocqa.hj212.crc import crc
from vocqa.hj212.frames import Frame, FrameError, Stream, encode
from vocqa.hj212.packets import Packet, masked, parse_time

KEY = "0" * 16
IDS = [f"P{number:02}" for number in range(1, 59)]


@pytest.fixture(scope="module")
def published(shared):
    with (shared / "hj212" / "packets.tsv").open(encoding="utf-8", newline="") as file:
        rows = {row["id"]: row for row in csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE)}
    assert list(rows) == IDS
    return {id: row | {"wire": row["packet"].encode() + b"\r\n"} for id, row in rows.items()}


def opened(wire, *arguments):
    (frame,) = Stream().feed(wire)
    if isinstance(frame, FrameError):
        raise frame
    return frame.open(*arguments).packet


def fed(chunks):
    stream = Stream()
    return [each for chunk in chunks for each in stream.feed(chunk)] + stream.feed(b"", is_last=True)


@pytest.mark.parametrize(("text", "digits"), [(b"", "FFFF"), (b"Q", "BC81"), (b"123456789", "2F80")])
def test_the_crc_is_not_modbus(text, digits):
    assert crc(text) == digits
    assert crc(b"123456789", "modbus") == "374B"  # the catalogues' check value, low byte first


@given(st.binary(max_size=1100) | st.binary(max_size=20).map(lambda each: b"\xff" + each * 60))
@settings(max_examples=300)
def test_the_crc_agrees_with_the_standards_steps(segment):
    assert crc(segment) == bitwise_crc(segment)


@pytest.mark.parametrize("id", IDS)
def test_every_published_packet(published, id):
    row = published[id]
    keys = [row["sm4_key"]] if "{0x" in row["packet"] else []
    if stated := re.fullmatch(r"no \(actual (\d+)\)", row["length_ok"]):
        with pytest.raises(FrameError, match=f"has {stated[1]} bytes"):
            opened(row["wire"])
    elif id in ("P34", "P35", "P36"):
        assert opened(row["wire"], "modbus").get("112-Rtd" if id < "P36" else "112-Avg")
        with pytest.raises(FrameError, match="modbus"):
            opened(row["wire"])
    elif row["crc_ok"].startswith("no"):
        with pytest.raises(FrameError, match="should be " + re.search(r"CRC is (\w{4})", row["crc_ok"])[1]):
            opened(row["wire"])
    else:
        found, header = opened(row["wire"], "standard", keys), row["packet"].partition("CP=")[0]
        fields = dict(re.findall(r"([A-Z]+)=([^;]*)", header))
        assert (found.cn, found.st, found.mn, found.pw, found.qn) == tuple(
            map(fields.get, ("CN", "ST", "MN", "PW", "QN"))
        )
        assert found.edition == re.search(r"20\d\d", row["version"])[0]
        clear = published[{"P04": "P03", "P06": "P05"}.get(id, id)]["packet"].partition("CP=&&")[2]
        assert [each for each in found.items if each[1]] == re.findall(r"([\w-]+)=/*([^;,&/]+)", clear)
        assert not row["source"].startswith("HJ") or keys or encode(found) == row["wire"]


@pytest.mark.parametrize(("clear", "printed"), [("P03", "P04"), ("P05", "P06")])
def test_sm4_gives_the_2025_examples_bytes(published, clear, printed):
    wire = bytes.fromhex(re.search(r"[0-9A-Fa-f]{200,}", published[printed]["note"])[0])
    plain = opened(published[clear]["wire"])
    assert encode(plain, key=KEY).rstrip() == wire.rstrip()
    assert opened(wire, "standard", ["1" * 16, KEY]) == plain
    in_bytes = [published[printed]["wire"][at : at + 1] for at in range(len(published[printed]["wire"]))]
    assert [frame.open("standard", [KEY]).packet for frame in fed(in_bytes)] == [plain]
    for given_wire, keys, kind in ((wire, [], "unreadable"), (published[clear]["wire"], [KEY], "clear")):
        with pytest.raises(FrameError) as refusal:
            opened(given_wire, "standard", keys)
        assert refusal.value.kind == kind


def test_no_wrong_key_passes_although_one_in_256_has_the_right_crc():
    wire = encode(packet("DataTime=20250601080000;a25002-Avg=1.5"), key=KEY)
    for number in range(1, 2000):
        with pytest.raises(FrameError, match="another key"):
            opened(wire, "standard", [f"{number:016}"])


@pytest.mark.parametrize(
    ("asked", "cn", "area", "reply"),
    [("P39", "9011", "QnRtn=1", "P40"), ("P39", "9012", "ExeRtn=1", "P41"), ("P43", "9013", "", "P44"),
     ("P31", "9011", "QnRtn=1", "P48"), ("P31", "9012", "ExeRtn=1", "P49"), ("P31", "9014", "", "P50"),
     ("P55", "9013", "", "P56")],
)  # fmt: skip
def test_replies_are_those_that_the_editions_print(published, asked, cn, area, reply):
    assert encode(opened(published[asked]["wire"]).reply(cn, area)) == published[reply]["wire"]


def test_a_part_of_2005_is_acknowledged_with_its_number(published):
    part = replace(opened(published["P31"]["wire"]), pnum=1, pno=1)
    assert encode(part.reply("9014")) == published["P51"]["wire"]


def test_the_whole_table_as_one_stream(published):
    found = fed([b"".join(row["wire"] for row in published.values())])
    assert [id for id, each in zip(IDS, found, strict=True) if isinstance(each, FrameError)] == ["P14", "P22"]


areas = st.lists(st.integers(0, 99999).map(lambda n: f"a{n:05}-Avg={n / 8}"), max_size=80).map(";".join)
packets = st.builds(
    Packet,
    cn=st.just("2061"),
    area=areas | areas.map(lambda area: f"i11001-Info=//清洗; 管路, ##9999QN=1&&//;{area}"),
    qn=st.none() | st.just("20250601090000001"),
    mn=st.sampled_from(["", "M1"]),
    flag=st.none() | st.integers(0, 11),
    is_resent=st.booleans(),
)
noise = st.binary(max_size=30) | st.sampled_from([b"#", b"##", b"##12", b"##9999", b"##0000", b"&&0000\r\n", b"\r\n"])


@given(st.lists(st.tuples(noise, st.integers(0, 200), packets), max_size=5), st.sampled_from([None, KEY]), st.randoms())
@settings(max_examples=200)
def test_frames_survive_garbage_torn_frames_and_any_chunking(parts, key, random):
    def torn(each, length):
        return encode(each)[: min(length, len(each.header))]

    wire = b"".join(junk + torn(each, length) + encode(each, key=key) for junk, length, each in parts)
    cuts = sorted(random.randrange(len(wire) + 1) for _cut in range(random.choice([0, 3, 100])))
    found = fed(wire[first:stop] for first, stop in zip([0, *cuts], [*cuts, None], strict=True))
    frames = [each for each in found if isinstance(each, Frame)]
    assert [each.open("standard", [key] * bool(key)).packet for each in frames] == [each for *_noise, each in parts]


def test_a_length_that_promises_too_much_holds_up_no_later_frame():
    good = framed("CN=9015;CP=&&&&")
    for length in (9999, len(good) - 6 + 5):  # the second reaches the good frame's end exactly
        assert [type(each) for each in Stream().feed(b"##%04dQN=20" % length + good)] == [FrameError, Frame]


@given(st.lists(noise | st.sampled_from([b"##9999CN=2011;CP=&&{0x", b"0xE4," * 900, b"x" * 5000]), max_size=40))
def test_a_stream_holds_one_frame_at_most(chunks):
    stream = Stream()
    for chunk in chunks:
        stream.feed(chunk)
        assert len(stream.pending) < 6 * 9999 + 10


@pytest.mark.parametrize("ending", [b"", b"\n", b"\r\n\r\n", b"\0"])
@pytest.mark.parametrize("encoding", ["utf-8", "gbk"])
def test_sloppy_frames(ending, encoding):
    wire = framed(
        "mn=M1; flag=05;CN=3020;PNO=0002;PNUM=0002;CP=&& A-Rtd = 1 ,;i11001-Info=//清洗;a=1,管路//;&&", encoding
    )
    found = opened(wire[:-6] + wire[-6:-2].lower() + ending)
    assert (found.mn, found.flag, found.pno) == ("M1", 5, 2)
    assert found.items == [("A-Rtd", "1"), ("i11001-Info", "清洗;a=1,管路")]


@pytest.mark.parametrize(
    ("text", "time"),
    [("20160824003817000", datetime(2016, 8, 24, 0, 38, 17)), ("2025060108", datetime(2025, 6, 1, 8)),
     ("20250630240000", datetime(2025, 7, 1)), ("20250230080000", None), ("20250601250000", None),
     ("250601080000", None), ("2025060108000", None), ("２０２５０６０１", None), ("", None)],
)  # fmt: skip
def test_times(text, time):
    assert parse_time(text) == time


def test_secrets_are_masked():
    assert masked("pw=a1;CP=&&NewPW=b2;NewSK=c3&&") == "pw=***;CP=&&NewPW=***;NewSK=***&&"
    assert "123456" not in repr(packet("NewPW=123456"))
