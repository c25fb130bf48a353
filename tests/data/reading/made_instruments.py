"""Small files of the makers' binary formats."""

import struct

import numpy as np
from made_files import GRID

WHITE = np.linspace(2000, 3000, 10)


def asd(y, version=b"as8", label=0, kind="<f8", white=WHITE, is_taken=True):
    head = bytearray(version.ljust(484, b"\0"))
    head[186], head[199] = label, ["<f4", "<i4", "<f8"].index(kind)
    head[191:199], head[204:206] = struct.pack("<2f", 900, 4), struct.pack("<H", len(y))
    content = bytes(head) + y.astype(kind).tobytes()
    if version == b"ASD":
        return content
    reference = struct.pack("<h2dH", -is_taken, 42000, 42000, 5) + b"panel"
    return content + reference + white.astype(kind).tobytes()


def omnic(rows, codes=(17,), axis=1, points=10):
    blocks = []
    for k, y in enumerate(rows):
        header = struct.pack("<4xIB3xB3x2f", points, axis, codes[k % len(codes)], 936, 900)
        blocks += [(2, header.ljust(212, b"\0")), (3, y[::-1].astype("<f4").tobytes())]
        blocks += [(107, f"S{k + 1}".encode().ljust(260, b"\0"))] * (len(rows) > 1)
    start, directory = 304 + 16 * (len(blocks) + 1), b""
    for kind, body in blocks:
        directory += struct.pack("<BxII6x", kind, start, len(body))
        start += len(body)
    head = (b"Spectral Data File\r\n".ljust(30, b"\0") + b"title").ljust(294, b"\0")
    head += struct.pack("<H8x", len(blocks))
    return head + directory + bytes(16) + b"".join(body for _, body in blocks)


def perkinelmer(y, unit=b"A", points=10):
    def block(code, body):
        return struct.pack("<Hi", code, len(body)) + body

    members = {
        35698: b"\x1du" + struct.pack("<2d", 936, 900),
        35700: b"\x1bu" + struct.pack("<d", -4),
        35701: b"+u" + struct.pack("<I", points),
        35703: b"#u\4\0cm-1",
        35704: b"#u" + struct.pack("<H", len(unit)) + unit,
        35708: b"\x16u" + struct.pack("<I", 8 * len(y)) + y[::-1].astype("<f8").tobytes(),
    }
    head = b"PEPE2D constant interval DataSet file".ljust(44, b"\0")
    return head + block(120, b"".join(block(*each) for each in members.items())) + b"free text"


def compound(streams):
    """Microsoft's container, with a sector each for its two tables, the directory and the data."""
    end, free = 0xFFFFFFFE, 0xFFFFFFFF

    def entry(name, kind, right, child, start, size):
        text = f"{name}\0".encode("utf-16-le")
        return struct.pack(
            "<64sH2B3I36xIQ", text, len(text), kind, 1, free, right, child, start, size
        )

    chain, data, entries = [], b"", b""
    for k, (name, body) in enumerate(streams.items(), 1):
        entries += entry(name, 2, k + 1 if k < len(streams) else free, free, len(chain), len(body))
        count = -(-len(body) // 64)
        chain += [*range(len(chain) + 1, len(chain) + count), end]
        data += body.ljust(64 * count, b"\0")
    head = (
        b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(16) + struct.pack("<5H6x", 62, 3, 65534, 9, 6)
    )
    head += struct.pack("<10I", 0, 1, 1, 0, 4096, 2, 1, end, 0, 0)
    tables = [np.array(each, "<u4").tobytes() for each in ([0xFFFFFFFD, end, end, end], chain)]
    directory = entry("Root Entry", 5, free, 1, 3, len(data)) + entries
    sectors = [head, tables[0], directory.ljust(512, b"\0"), tables[1], data]
    return b"".join(sector.ljust(512, b"\xff") for sector in sectors)


def jasco(rows, codes=(3,), points=10, axis=None):
    """Rows are channels if each has a code, and else a batch of spectra."""
    counts = (3, len(rows) // len(codes), 0, len(codes), 1, points)
    info = struct.pack("<6I3d4I", *counts, 936, 900, -4, 0x10000103, *(*codes, 0, 0)[:3])
    streams = {"DataInfo": info.ljust(96, b"\0"), "Y-Data": rows[:, ::-1].astype("<f4").tobytes()}
    return compound(streams | ({} if axis is None else {"X-Data": axis.astype("<f4").tobytes()}))


def avasoft8(*channels):
    """A channel is its axis and the share of the white that it gets above a dark of 100."""
    content = b"AVS82" + bytes([len(channels)])
    for x, share in channels:
        values = np.array([x, 100 + 1000 * share, 100 + 0 * x, 1100 + 0 * x], "<f4").tobytes()
        head = struct.pack("<I79x2H", 322 + len(values), 0, len(x) - 1).ljust(322, b"\0")
        content += head + values + bytes(10)
    return content


def avasoft7(share, version=70, is_raw=False):
    polynomial, pixels = [880, 4, 0, 0, 0], [5, 14]
    head = [70, *[0] * 73, *polynomial, *pixels, *[0] * 19]
    head = head if version == 70 else [60, *polynomial, *[0] * 9, *pixels, 0, 0]
    values = share if is_raw else np.c_[100 + 1000 * share, [1100] * 10, [100] * 10].ravel()
    return np.array([*head, *values, 1, 1, 0], "<f4").tobytes()


def renishaw(rows, planned=None, flags=0, points=10):
    def block(name, body):
        return name + struct.pack("<IQ", 0, 16 + len(body)) + body

    counts = struct.pack("<IQQ4I", points, planned or len(rows), len(rows), 1, 1, points, 0)
    head = (b"WDF1" + struct.pack("<IQQ", 1, 512, flags)).ljust(60, b"\0") + counts
    head = (head.ljust(152, b"\0") + struct.pack("<I", 6)).ljust(512, b"\0")
    values = rows[:, ::-1].astype("<f4").tobytes().ljust(40 * (planned or 0), b"\0")
    axis = struct.pack("<2I", 1, 1) + GRID[::-1].astype("<f4").tobytes()
    return head + block(b"DATA", values) + block(b"XLST", axis)
