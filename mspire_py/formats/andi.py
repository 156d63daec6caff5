"""ANDI-MS netCDF (ASTM E2077), which holds survey scans only."""

import re
import tempfile
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mspire_py.formats.source import Source
from mspire_py.model.arrays import Ints
from mspire_py.model.records import INTENSITY, MZ, Acquisition, Spectrum

_MISSING = -9999
_NEEDED = ("scan_acquisition_time", "mass_values", "intensity_values")


def recognise(head: bytes) -> bool:
    return head.startswith((b"CDF\x01", b"CDF\x02"))


def read(source: Source) -> Iterator[Spectrum | Acquisition]:
    from scipy.io import netcdf_file

    # netCDF is read by offsets, so the unpacked bytes go to a file that can be mapped.
    with tempfile.TemporaryFile() as unpacked:
        unpacked.writelines(source.chunks())
        unpacked.seek(0)

        class Mapped(netcdf_file):  # type: ignore[misc]
            def __del__(self) -> None:
                """The map goes with the last array that uses it."""

        try:
            file = Mapped(unpacked, mmap=True)
        except (ValueError, TypeError, IndexError, KeyError, OverflowError, MemoryError) as error:
            raise source.error(None, f"the netCDF is damaged or cut short ({error})") from None
        try:
            yield from _scans(source, file)
        except (ValueError, TypeError, OverflowError) as error:
            raise source.error(None, f"a variable is not of the type that ANDI-MS gives it ({error})") from None
        model = [
            _text(file.variables[name].data.tobytes())
            for name in ("instrument_mfr", "instrument_model")
            if name in file.variables
        ]
        yield Acquisition(
            " ".join(filter(None, model)) or None, _stamp(_text(getattr(file, "experiment_date_time_stamp", b"")))
        )


def _scans(source: Source, file: Any) -> Iterator[Spectrum]:
    variables = file.variables
    if missing := [name for name in _NEEDED if name not in variables or variables[name].data.ndim != 1]:
        raise source.error(
            None, f"it is netCDF with no {missing[0]}, so it holds no mass spectra", "Export it as ANDI-MS."
        )
    timing, mass, intensity = (variables[name] for name in _NEEDED)
    if len(mass.data) != len(intensity.data):
        raise source.error(None, "its masses and intensities differ in number")
    times = _values(timing, slice(None)).astype(float)
    times[timing.data == _MISSING] = np.nan
    times *= 60 if _text(getattr(timing, "units", b"")).lower().startswith("min") else 1
    bounds = _bounds(source, variables, len(times), len(mass.data))
    numbers = variables["actual_scan_number"].data.tolist() if "actual_scan_number" in variables else []
    if len(set(numbers)) != len(times) or min(numbers, default=0) < 0:
        numbers = range(1, len(times) + 1)
    kind, charge = (_text(getattr(file, name, b"")).lower() for name in ("experiment_type", "test_ionization_polarity"))
    centroided = True if "centroid" in kind else False if "continuum" in kind else None
    polarity = 1 if "positive" in charge else -1 if "negative" in charge else None
    for index, (number, rt_s) in enumerate(zip(numbers, times.tolist(), strict=True)):
        rows = slice(bounds[index], bounds[index + 1])
        arrays = {MZ: _values(mass, rows), INTENSITY: _values(intensity, rows)}
        yield Spectrum(
            f"scan={int(number)}",
            int(number),
            1,
            rt_s if np.isfinite(rt_s) else None,
            polarity=polarity,
            centroided=centroided,
            arrays=arrays,
        )


def _bounds(source: Source, variables: dict[str, Any], scans: int, points: int) -> Ints:
    """Where each scan starts. The file says it twice, and files that were cut down by m/z keep their old counts."""
    starts, counts = (
        variables[name].data.astype(int) if name in variables else np.empty(0, int)
        for name in ("scan_index", "point_count")
    )
    by_start, by_count = np.append(starts, points), np.cumsum(np.append(0, counts))
    start_fits, count_fits = (
        len(each) == scans + 1 and each[0] == 0 and each[-1] == points and (np.diff(each) >= 0).all()
        for each in (by_start, by_count)
    )
    if start_fits and (starts.any() or not count_fits):
        if len(counts) and not np.array_equal(by_start, by_count):
            (source.warn if count_fits else source.notes.append)(
                "point_count disagrees with scan_index, which was used"
            )
        return by_start
    if count_fits:
        return by_count
    raise source.error(
        None, f"neither scan_index nor point_count divides its {points:,} points among its {scans:,} scans"
    )


def _values(variable: Any, rows: slice) -> NDArray[Any]:
    scale, offset = float(getattr(variable, "scale_factor", 1)) or 1.0, float(getattr(variable, "add_offset", 0))
    values: NDArray[Any] = variable.data[rows]
    if (scale, offset) != (1, 0):
        return np.asarray(values.astype(float) * scale + offset)
    return np.array(values, np.float32 if np.can_cast(values.dtype, np.float32) else float)


def _text(value: object) -> str:
    return value.decode("latin-1").partition("\0")[0].strip() if isinstance(value, bytes) else ""


def _stamp(text: str) -> datetime | None:
    digits = re.sub(r"[^\d+-]", "", text)
    try:
        return datetime.strptime(digits if len(digits) > 14 else digits + "+0000", "%Y%m%d%H%M%S%z").astimezone(UTC)
    except ValueError:
        return None
