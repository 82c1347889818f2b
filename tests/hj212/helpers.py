"""Frames built by hand, without the code under test."""

from vocqa.hj212.frames import Stream


def bitwise_crc(segment):
    """HJ 212-2017 Appendix A, step by step."""
    register = 0xFFFF
    for byte in segment:
        register = (register >> 8) ^ byte
        for _bit in range(8):
            register = (register >> 1) ^ 0xA001 if register & 1 else register >> 1
    return f"{register:04X}"


def framed(segment, encoding="utf-8"):
    raw = segment.encode(encoding)
    return b"##%04d%s%s\r\n" % (len(raw), raw, bitwise_crc(raw).encode())


def packet(area, cn=2061, header="QN=20250601090000001;ST=22;PW=123456;MN=M1;Flag=5;"):
    (frame,) = Stream().feed(framed(f"{header}CN={cn};CP=&&{area}&&"))
    return frame.open().packet
