"""Binary files for tests, built field by field from their layouts."""

import struct

from helpers import sequest_params

_END, _FREE, _FAT = 0xFFFFFFFE, 0xFFFFFFFF, 0xFFFFFFFD


def _record(size, *fields):
    """Gaps hold rubbish, as left-over memory does in real files. A field is its offset, its type and its value."""
    record = bytearray(b"\xa7" * size)
    for offset, kind, value in fields:
        packed = value.encode() + b"\0" if kind == "text" else struct.pack("<" + kind, value)
        record[offset : offset + len(packed)] = packed
    return bytes(record)


def _srf_spectrum(late, mass, charge, peaks):
    places = (16, 20, 26, 28) if late else (8, 12, 16, 18)
    values = sum(height for _, height in peaks), len(peaks), charge, 2
    head = _record(56 if late else 48, (0, "d", mass), *zip(places, "fIHH", values, strict=True))
    return head + b"".join(struct.pack("<ff", *peak) for peak in peaks)


def _srf_result(late, hits):
    records, references = [_record(96, (36, "H", len(hits)))], []
    for number, (peptide, mass, xcorr, first, *further) in enumerate(hits, 1):
        places = (126, 130, 134, 136, 146, 246) if late else (122, 126, 128, 130, 140, 240)
        tail = zip(places, [*"IHHH", "text", "text"], (len(further), number, 7, 14, peptide, first), strict=True)
        scores = (64, "d", mass), (80, "f", 0.77), (92, "f", 0), (96, "f", 100 * xcorr), (100, "f", xcorr)
        records.append(_record(432 if late else 320, *scores, *tail))
        references += [_record(88, (4, "I", number), (8, "text", name)) for name in further]
    return b"".join(records), b"".join(references)


def srf(version, *scans, params=None):
    """A scan is its number, charge, MH+, peaks, and hits of peptide, MH+, XCorr and proteins."""
    late, start = version == 5, 3260 if version == 2 else 3644
    body, index = b"", []
    for scan, charge, mass, peaks, _ in scans:
        index.append([start + len(body), 0, 0, scan, scan, charge])
        body += _srf_spectrum(late, mass, charge, peaks)
    for entry, scan in zip(index, scans, strict=True):
        result, references = _srf_result(late, scan[4])
        entry[1:3] = start + len(body), start + len(body) + len(result) if references else 0
        body += result + references
    text = (params or sequest_params()).encode()
    numbers = {0: version, 92: start + len(body) + len(text), 100: start + len(body), 112: len(scans), 140: 1, 144: 99}
    texts = {438: "Enzyme:Trypsin(KR/P) (2)", 950: "LTQ", 982: "(M* +15.99490) C=160.03068"}
    texts[1698 if version == 2 else 2082] = r"C:\db\yeast.fasta.hdr"
    fields = [(at, "I", value) for at, value in numbers.items()] + [(at, "text", value) for at, value in texts.items()]
    header = _record(start, (52, "f", 400), (60, "f", 4500), *fields)
    return header + body + text + b"".join(struct.pack("<6I", *entry) for entry in index)


def thermo_method(device, report):
    """A compound file of 512-byte sectors: the allocation table, the directory, and one storage's Text stream."""
    text = report.encode("utf-16-le").ljust(4096, b"\0")
    sectors = len(text) // 512

    def entry(name, kind, child, start, size):
        name = (name + "\0").encode("utf-16-le")
        return struct.pack("<64sHBBIII36xIQ", name, len(name), kind, 1, _FREE, _FREE, child, start, size)

    fields = bytes.fromhex("d0cf11e0a1b11ae1"), 62, 3, 0xFFFE, 9, 6, 1, 1, 0, 4096, _END, 0, _END, 0, 0
    header = struct.pack("<8s16x5H10x9I", *fields).ljust(512, b"\xff")
    table = struct.pack(f"<{sectors + 2}I", _FAT, _END, *range(3, sectors + 2), _END).ljust(512, b"\xff")
    entries = entry("Root Entry", 5, 1, _END, 0), entry(device, 1, 2, 0, 0), entry("Text", 2, _FREE, 2, len(text))
    return header + table + b"".join(entries).ljust(512, b"\0") + text


def thermo_raw(method=b""):
    return (b"\x01\xa1" + "Finnigan".encode("utf-16-le")).ljust(4300, b"\0") + method
