"""Writes a warp as OpenMS's trafoXML."""

from collections.abc import Iterator

import numpy as np

from mspire_py.formats.writer_records import tag
from mspire_py.model.warp import Warp

_MARGIN_S = 1e5


def write(warp: Warp) -> Iterator[str]:
    """A far point at each end makes OpenMS keep the shift beyond the warp, as we do."""
    times = np.r_[warp.rt_s[0] - _MARGIN_S, warp.rt_s, warp.rt_s[-1] + _MARGIN_S]
    yield (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        + tag("TrafoXML", version="1.0")
        + tag("Transformation", name="interpolated")
    )
    for name, value in (("interpolation_type", "linear"), ("extrapolation_type", "two-point-linear")):
        yield tag("Param", "/>", type="string", name=name, value=value)
    yield tag("Pairs", count=len(times))
    yield from (
        tag("Pair", "/>", **{"from": own, "to": aligned})
        for own, aligned in zip(times.tolist(), warp(times).tolist(), strict=True)
    )
    yield "</Pairs>\n</Transformation>\n</TrafoXML>\n"
