"""Small files in each format, written from their specifications."""

import struct

import h5py
import numpy as np

GRID = np.arange(900.0, 940.0, 4)
VALUES = np.random.default_rng(0).integers(200, 900, (6, 10)) / 1000
Y = np.array([3.5, 1.25, 4.0, 1.5, 9.0, 2.75])
NAMES = [f"S{k}" for k in range(1, 7)]


def lines(rows, delimiter=","):
    spelled = ([f"{c:g}" if isinstance(c, float) else str(c) for c in row] for row in rows)
    return "".join(delimiter.join(row) + "\n" for row in spelled)


def put(path, content):
    path.parent.mkdir(exist_ok=True, parents=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def check(data, grid=GRID, values=VALUES, name="curve"):
    np.testing.assert_allclose(data[f"{name}_grid"], grid, rtol=1e-6)
    np.testing.assert_allclose(data[name], values, rtol=1e-6)


def jcamp(y, title="one", units="ABSORBANCE", points=10):
    return (
        f"##TITLE={title}\n##JCAMP-DX=4.24 $$ a remark\n##XUNITS=1/CM\n##YUNITS={units}\n"
        f"##XFACTOR=1\n##YFACTOR=0.001\n##FIRSTX=936\n##LASTX=900\n##NPOINTS={points}\n"
        f"##XYDATA=(X++(Y..Y))\n936 {' '.join(str(round(1000 * v)) for v in y[::-1])} $$ all\n"
        "##END=\n"
    )


def spc(rows, exponent=-128, points=10, codes=(0, 0)):
    """Floats, or with an exponent integers, which a lone spectrum's own header leaves at 0."""
    head = struct.pack(
        "<BcBbIddI", 4 if len(rows) > 1 else 0, b"K", 0, exponent, points, 900, 936, len(rows)
    )
    content = (head + bytes(codes)).ljust(512, b"\0")
    for k, y in enumerate(rows):
        is_float = exponent == -128
        content += struct.pack("<BbH", 0, exponent if is_float else 0, k).ljust(32, b"\0")
        content += (
            y.astype("<f4") if is_float else (y * 2.0 ** (32 - exponent)).astype("<i4")
        ).tobytes()
    return content


def opus(blocks, points=10):
    """`blocks` maps the code of a kind of result (4 is absorbance, 12 reflectance) to values."""
    parts = []
    for kind, y in blocks.items():
        y = y[::-1].astype("<f4")
        status = (
            b"DPF\0" + struct.pack("<2hi", 0, 2, 1) + b"NPT\0" + struct.pack("<2hi", 0, 2, points)
        )
        for key, x in {"FXV": 936, "LXV": 900, "CSF": 1, "MXY": y.max(), "MNY": y.min()}.items():
            status += key.encode() + b"\0" + struct.pack("<2hd", 1, 4, x)
        status += b"DXU\0" + struct.pack("<2h", 3, 2) + b"WN\0\0END\0\0\0\0\0"
        code = 3 | 3 << 2 | kind << 10
        parts += [(code, y.tobytes()), (code | 1 << 4, status)]
    start, directory = 24 + 12 * 10, b""
    for code, part in parts:
        directory += struct.pack("<3i", code, len(part) // 4, start)
        start += len(part)
    head = b"\n\n\xfe\xfe" + struct.pack("<d3i", 920622, 24, 10, len(parts))
    return head + directory.ljust(120, b"\0") + b"".join(part for _, part in parts)


def matlab_hdf5(path, fill):
    with h5py.File(path, "w", userblock_size=512) as file:
        fill(file)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    return path


def r_object(value, **attributes):
    """Serialise a vector, a matrix, a list of text or a dict, or pass on what is serialised."""
    if isinstance(value, bytes):
        return value
    if isinstance(value, dict):
        kind, size, body = 19, len(value), b"".join(map(r_object, value.values()))
        attributes = {"names": list(value)} | attributes
    elif isinstance(value, tuple):
        kind, size, body = 19, len(value), b"".join(map(r_object, value))
    elif isinstance(value, list):
        kind, size, body = 16, len(value), b"".join(map(_r_text, value))
    else:
        kind, code = (13, ">i4") if value.dtype.kind == "i" else (14, ">f8")
        size, body = value.size, value.astype(code).tobytes("F")
        attributes = ({"dim": np.array(value.shape)} if value.ndim > 1 else {}) | attributes
    flags = kind | (1 << 9 if attributes else 0) | (1 << 8 if "class" in attributes else 0)
    return struct.pack(">2i", flags, size) + body + (_r_pairs(attributes) if attributes else b"")


def r_frame(columns, names=None):
    rows = np.array([-(2**31), -6]) if names is None else names
    return r_object(columns, **{"class": ["data.frame"], "row.names": rows})


def r_sequence(count):
    """1:count, as R stores it without its elements."""
    info = b"".join(struct.pack(">2i", 2, 1) + _r_text(word) for word in ("compact_intseq", "base"))
    info += struct.pack(">i", 2) + r_object(np.array([13])) + _R_NULL
    return struct.pack(">i", 238) + info + r_object(np.array([count, 1.0, 1.0])) + _R_NULL


def rds(value, encoding=b""):
    if encoding:
        head = struct.pack(">4i", 3, 0x40300, 0x30500, len(encoding))
        return b"X\n" + head + encoding + r_object(value)
    return b"X\n" + struct.pack(">3i", 2, 0x40300, 0x20300) + r_object(value)


def rda(**variables):
    return b"RDX2\n" + rds(_r_pairs(variables))


_R_NULL = struct.pack(">i", 254)


def _r_text(text):
    """A string is marked as ASCII; bytes are in the file's own encoding."""
    if isinstance(text, bytes):
        return struct.pack(">2i", 9, len(text)) + text
    return struct.pack(">2i", 9 | 64 << 12, len(text)) + text.encode()


def _r_pairs(pairs):
    tagged = (
        struct.pack(">2i", 2 | 1 << 10, 1) + _r_text(k) + r_object(v) for k, v in pairs.items()
    )
    return b"".join(tagged) + _R_NULL
