"""Gradient programmes in a Thermo .meth file, or in the method that a .RAW file embeds."""

import io
import re
import struct
from collections.abc import Iterator
from typing import Any

from mspire_py.formats.source import Source
from mspire_py.model.records import Attachment

_COMPOUND_FILE = bytes.fromhex("d0cf11e0a1b11ae1")
_RAW = b"\x01\xa1" + "Finnigan".encode("utf-16-le")
# A method stands near the start of a RAW file, and is far smaller than this.
_MOST_BYTES = 1 << 24
_HEADING = re.compile(r"^\s*(?:(\S.*) gradient table|Gradient Program):\s*$", re.MULTILINE | re.IGNORECASE)
_XCALIBUR_2_WIDTHS = re.compile(r".{4}(.{6})(.{6})(.{6})(.{6})(.{6})(.{1,7})")
STEP_COLUMNS = ("time_s", "a_percent", "b_percent", "c_percent", "d_percent", "flow_ul_min")


def recognise_method(head: bytes) -> bool:
    return head.startswith(_COMPOUND_FILE)


def recognise_raw(head: bytes) -> bool:
    return head.startswith(_RAW)


def read(source: Source) -> Iterator[Attachment]:
    """Nothing if there is no method; one attachment, perhaps with no pump, if there is."""
    data = source.whole(_MOST_BYTES)
    if (start := data.find(_COMPOUND_FILE)) < 0:
        return
    pumps = {}
    for device, text in _reports(source, data[start:]):
        for heading in _HEADING.finditer(text):
            try:
                pumps[heading[1] or device] = _steps(text[heading.end() :], flow_last=bool(heading[1]))
            except ValueError as error:
                raise source.error(f"the gradient of {heading[1] or device}", str(error)) from None
    yield Attachment("gradient", pumps)


class _Rationed(io.BytesIO):
    """olefile follows a chain of sectors that loops for as long as a damaged size says."""

    def __init__(self, data: bytes) -> None:
        super().__init__(data)
        self.left = 4 * len(data) + 4096

    def read(self, size: int | None = -1) -> bytes:
        self.left -= len(found := super().read(size)) + 1
        if self.left < 0:
            raise ValueError("its sectors run in a circle")
        return found


def _reports(source: Source, data: bytes) -> list[tuple[str, str]]:
    import olefile

    try:
        with olefile.OleFileIO(_Rationed(data)) as method:
            paths = [path for path in method.listdir() if len(path) > 1 and path[-1] == "Text"]
            streams = [(path[-2], method.openstream(path).read(_MOST_BYTES), method.get_size(path)) for path in paths]
    except (OSError, ValueError, IndexError, OverflowError, RecursionError, struct.error) as error:
        raise source.error(None, f"its method is damaged ({error})") from None
    if cut := [device for device, content, size in streams if len(content) < size]:
        raise source.error(None, f"the report of {cut[0]} is cut short")
    return [(device, content.decode("utf-16-le", errors="replace").replace("\r", "")) for device, content, _ in streams]


def _steps(text: str, *, flow_last: bool) -> list[dict[str, Any]]:
    steps: list[dict[str, Any]] = []
    for line in text.strip("\n\0").split("\n"):
        if not re.match(r"\s*\d", line):
            if steps:
                break
            continue
        # In Xcalibur 2 a time of 120.00 touches the next column.
        by_width = _XCALIBUR_2_WIDTHS.match(line) if flow_last else None
        minutes, *others = map(float, by_width.groups() if by_width else line.split()[1:7])
        solvents, flow = (others[:4], others[4:]) if flow_last else (others[1:], others[:1])
        if len(others) != 5 or not abs(sum(solvents) - 100) < 1:
            raise ValueError(f'the solvents of "{" ".join(line.split())}" do not add up to 100%')
        steps.append(dict(zip(STEP_COLUMNS, (round(60 * minutes, 6), *solvents, *flow), strict=True)))
    return steps
