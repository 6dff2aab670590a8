"""Draws a solution."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ._errors import FasoptError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BLUE = "#0072b2"


def draw(
    positions: NDArray[np.float64],
    rates_bps_hz: NDArray[np.float64],
    fixed_array_min_rate_bps_hz: float,
    geometry_m: tuple[float, float, float] | None,
) -> "Figure":
    """Return a figure with the layout and the rates."""
    try:
        from matplotlib import patches, pyplot
    except ImportError:
        raise FasoptError("plotting needs matplotlib: pip install 'fasopt[plot]'") from None

    figure, (array, rates) = pyplot.subplots(1, 2, figsize=(10, 4.6), layout="constrained")
    array.plot(*positions.T, "o", color=BLUE, markersize=4)
    if geometry_m is not None:
        width, height, spacing = geometry_m
        array.add_patch(patches.Rectangle((-width / 2, -height / 2), width, height, fill=False))
        for x, y in positions:
            array.add_patch(patches.Circle((x, y), spacing / 2, color=BLUE, alpha=0.25, linewidth=0))
    array.set(xlabel="x (m)", ylabel="y (m)", title="Antennas")
    array.set_aspect("equal", adjustable="datalim")

    rates.bar(range(len(rates_bps_hz)), rates_bps_hz, color=BLUE, label="This layout")
    rates.axhline(fixed_array_min_rate_bps_hz, color="black", linestyle="--", label="Fixed array's worst user")
    rates.set(xlabel="User", ylabel="Rate (bit/s/Hz)", title="Rates")
    rates.locator_params(axis="x", integer=True)
    figure.legend(loc="outside lower right", ncols=2)
    return figure
