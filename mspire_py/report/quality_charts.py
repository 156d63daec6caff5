"""Charts of the accepted hits' mass errors, charges and missed cleavages."""

from collections.abc import Mapping

import numpy as np

from mspire_py.model.arrays import Floats, Ints
from mspire_py.report.chart import BLUE, Chart, Series, minutes, of_many, rounded, styled


def mass_error_chart(ppm: Floats) -> Chart:
    series = []
    if len(ppm):
        reach = max(1.0, 1.3 * float(np.quantile(np.abs(ppm), 0.97)))
        counts, edges = np.histogram(ppm.clip(-reach, reach), 50 if len(ppm) > 500 else 20, (-reach, reach))
        series = [Series("", rounded(edges), rounded(100 * np.r_[counts, counts[-1]] / len(ppm)), BLUE, "area")]
    caption = "Less any whole isotope spacings. The outermost bins hold any errors beyond them."
    return Chart(
        "Precursor mass error", "Observed less calculated (ppm)", "PSMs (%)", series, [(0, "")], caption=caption
    )


def mass_drift_chart(courses: Mapping[str, tuple[Floats, Floats]]) -> Chart:
    series = [
        Series(name, minutes(rt_s), rounded(ppm, 2), shape="marked line", **style)
        for name, (rt_s, ppm), style in styled(courses)
    ]
    return Chart(
        "Mass error over time", "Time in the run (min)", "Median error (ppm)", series, caption=of_many(len(courses))
    )


def share_chart(title: str, x_title: str, values: Ints, least: int, most: int, caption: str = "") -> Chart:
    """Values past `most` count with it."""
    counts = np.bincount(values.clip(least, most) - least, minlength=most - least + 1)
    series = [Series("", [*range(len(counts))], rounded(100 * counts / max(len(values), 1), 1), BLUE, "bars")]
    names = [*map(str, range(least, most)), f"{most} or more"]
    return Chart(title, x_title, "PSMs (%)", series if len(values) else [], caption=caption, x_names=names)
