"""A coverage-guided run over the decoder: `pip install atheris`, then `python -m tests.hj212.fuzz CORPUS_FOLDER`."""

import sys

import atheris

with atheris.instrument_imports(include=["vocqa.hj212"]):
    from vocqa.hj212.dialect import Dialect
    from vocqa.hj212.explaining import explain, sentences
    from vocqa.hj212.frames import FrameError, Stream, encode, unpacked
    from vocqa.hj212.readings import Reader
    from vocqa.hj212.records import records_of
from vocqa.hj212.crc import crc
from vocqa.settings import Settings


def one(data):
    # A mutation hardly ever keeps the length and the CRC, so the input is tried as a data segment too.
    segment = data[6:-6][:9000]
    wire = data + b"##%04d%s%s\r\n" % (len(segment), segment, crc(segment).encode())
    for frame in explain(wire, ["0" * 16]):
        list(sentences(frame))
    stream, cut, packets = Stream(), data[0] if data else 0, []
    for frame in stream.feed(wire[:cut]) + stream.feed(wire[cut:], is_last=True):
        try:
            opened = None if isinstance(frame, FrameError) else frame.open()
        except FrameError:
            continue
        if opened:
            assert unpacked(opened.clear) == opened.packet
            packets.append(opened.packet)
            encode(opened.packet.reply("9014"))
    reader = Reader(Dialect(), Settings())
    for record in records_of(packets):
        reader.samples([record]), reader.status([record]), reader.check(record)


if __name__ == "__main__":
    atheris.Setup(sys.argv, one)
    atheris.Fuzz()
