"""Traces a street with Sionna RT, places the antennas, and checks the rates in Sionna's own channel.

pip install sionna-rt matplotlib
python examples/python/sionna_street.py street.png
"""

import sys
from typing import Any

import fasopt
import matplotlib.pyplot as plt
import numpy as np
import sionna.rt as rt
from numpy.typing import NDArray

CARRIER_HZ = 3.5e9
TX_POWER_DBM, NOISE_POWER_DBM = 10, -90
PLACES = [(-12, -3), (2, 4), (14, -5), (27, 3), (38, -2), (49, 5)]


def street() -> Any:
    """Return a scene with a panel on a mast, turned and tilted towards six users."""
    scene = rt.load_scene(rt.scene.simple_street_canyon)
    scene.frequency = CARRIER_HZ
    scene.tx_array = scene.rx_array = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")
    scene.add(rt.Receiver("mast", position=[-35, 6, 12], look_at=[10, 0, 1.5]))
    for number, (x, y) in enumerate(PLACES, 1):
        scene.add(rt.Transmitter(f"user {number}", position=[x, y, 1.5]))
    return scene


def rates_in_sionna(scene: Any, positions_m: NDArray[np.float64]) -> NDArray[np.float64]:
    """Give a layout to Sionna as its array, and return each user's rate under MMSE in the channel that it finds."""
    along, up = positions_m.T / scene.wavelength[0]
    scene.rx_array = rt.AntennaArray(scene.rx_array.antenna_pattern, np.array([0 * along, along, up]))
    amplitudes, _ = rt.PathSolver()(scene, max_depth=3).cir(normalize_delays=False, out_type="numpy")
    channel = amplitudes[0, :, :, 0, :, 0].astype(complex).sum(axis=-1)
    snr = 10 ** ((TX_POWER_DBM - NOISE_POWER_DBM) / 10)
    errors = np.linalg.inv(np.eye(len(PLACES)) + snr * channel.conj().T @ channel).diagonal().real
    return np.asarray(-np.log2(errors))


def main(picture: str) -> None:
    scene = street()
    scenario = fasopt.Scenario(
        users=fasopt.from_sionna(rt.PathSolver()(scene, max_depth=3), scene),
        antennas=8,
        region=fasopt.Region(width_m=0.4, height_m=0.4, axis_azimuth_deg=90),
        carrier_hz=CARRIER_HZ,
        tx_power_dbm=TX_POWER_DBM,
        noise_power_dbm=NOISE_POWER_DBM,
        known_channels=True,
        combiner="mmse",
    )
    with fasopt.local() as client:
        fixed, solution = client.evaluate(scenario), client.solve(scenario, max_evaluations=50_000)
    checked = rates_in_sionna(scene, solution.positions)
    print(f"minimum rate of the fixed array: {fixed.min_rate_bps_hz:.4f} bit/s/Hz")
    print(f"minimum rate of the layout:      {solution.min_rate_bps_hz:.4f} bit/s/Hz")
    print(f"the same in Sionna's channel:    {checked.min():.4f} bit/s/Hz")
    print(f"largest difference of any user:  {np.abs(checked - solution.rates_bps_hz).max():.1e} bit/s/Hz")

    figure, (panel, rates) = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained", width_ratios=[1, 1.4])
    panel.scatter(*fixed.positions.T, color="0.7")
    panel.scatter(*solution.positions.T)
    panel.set(xlabel="Along the panel (m)", ylabel="Up the panel (m)", aspect="equal")
    numbers = np.arange(1, len(PLACES) + 1)
    rates.bar(numbers - 0.2, fixed.rates_bps_hz, 0.4, color="0.7", label="Fixed array")
    rates.bar(numbers + 0.2, solution.rates_bps_hz, 0.4, label="Our layout")
    rates.plot(numbers + 0.2, checked, "kx", label="Our layout, in Sionna's channel")
    rates.set(xlabel="User", ylabel="Rate (bit/s/Hz)")
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    figure.savefig(picture)


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "street.png")
