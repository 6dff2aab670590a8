"""Follow moving users with four policies, and chart the rate between plans: python moving_users.py OUT.png [PLANS]"""

import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import fasopt
import numpy as np
from matplotlib import pyplot
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

Layout = NDArray[np.float64]

SITE = {
    "antennas": 9,
    "wavelength_m": 0.1,
    "region": {"width_m": 0.6, "height_m": 0.6},
    "tx_power_dbm": 30,
    "noise_power_dbm": -104,
    "coherence_symbols": 196,
}
SPEED_M_S = 0.5
PERIOD_S = 2.0
DRIFT_DEG_S = 1.5
SAMPLES_IN_A_PERIOD = 20
MOST_PLANS = 1000
# Each user's zenith and azimuth at each plan. Between plans they drift steadily, and then take a new course.
RANDOM = np.random.default_rng(0)
STEPS_DEG = RANDOM.normal(0, DRIFT_DEG_S * PERIOD_S, (MOST_PLANS + 1, 2, 5))
ANGLES_DEG = RANDOM.uniform(50, 130, (2, 5)) + STEPS_DEG.cumsum(axis=0)


def scenario_at(time_s: float, angle_error_deg: float = 0) -> dict[str, Any]:
    """Return the site with its users where they are at some time."""
    plan, share = int(time_s // PERIOD_S), time_s / PERIOD_S % 1
    zenith, azimuth = (ANGLES_DEG[plan] + share * STEPS_DEG[plan + 1]).clip(0, 180)
    users = {"zenith_deg": zenith, "azimuth_deg": azimuth, "path_loss_db": 90, "rician_factor": 6}
    return {**SITE, "users": users, "angle_error_deg": angle_error_deg}


@dataclass
class Move:
    """Where the antennas go, and how long that takes."""

    layout: Layout
    duration_s: float


def stay(client: fasopt.Client, time_s: float, _layout: Layout) -> Move:
    """Keep to the fixed array."""
    return Move(client.evaluate(scenario_at(time_s)).positions, 0)


def solve_afresh(client: fasopt.Client, time_s: float, layout: Layout) -> Move:
    """Go to the best layout by the least travel, as if antennas could pass through each other."""
    best = client.solve(scenario_at(time_s), max_evaluations=10_000).positions
    distances = cdist(layout, best)
    antennas, places = linear_sum_assignment(distances)
    return Move(best[places], distances[antennas, places].max() / SPEED_M_S)


def replan(client: fasopt.Client, time_s: float, layout: Layout, angle_error_deg: float = 0) -> Move:
    """Make the move that leaves the highest mean rate until the next plan."""
    motion = fasopt.Motion(speed_m_s=SPEED_M_S, period=PERIOD_S)
    plan = client.replan(scenario_at(time_s, angle_error_deg), layout, motion=motion, max_evaluations=10_000)
    return Move(plan.positions, plan.move_duration_s or 0)


def replan_for_drift(client: fasopt.Client, time_s: float, layout: Layout) -> Move:
    """Also allow for the drift. It grows evenly over the period, so its root mean square is its last over √3."""
    return replan(client, time_s, layout, DRIFT_DEG_S * PERIOD_S / np.sqrt(3))


@dataclass
class Policy:
    """A way to choose moves, and the minimum rates that came of it."""

    name: str
    choose: Callable[[fasopt.Client, float, Layout], Move]
    colour: str
    rates_bps_hz: list[float] = field(default_factory=list)
    travel_m: float = 0

    def follow(self, client: fasopt.Client, plans: int) -> None:
        """Plan once a period. No data flows while the antennas move."""
        layout = self.choose(client, 0, solve_afresh(client, 0, np.zeros((9, 2))).layout).layout
        step_s = PERIOD_S / SAMPLES_IN_A_PERIOD
        for planned_at in PERIOD_S * np.arange(plans):
            move = self.choose(client, planned_at, layout)
            self.travel_m += np.linalg.norm(move.layout - layout, axis=1).sum()
            layout = move.layout
            for since in step_s * np.arange(SAMPLES_IN_A_PERIOD):
                uptime = np.clip((since + step_s - move.duration_s) / step_s, 0, 1)
                rate = client.evaluate(scenario_at(planned_at + since + step_s / 2), layout).min_rate_bps_hz
                self.rates_bps_hz.append(uptime * rate)


if __name__ == "__main__":
    policies = [
        Policy("Fixed array", stay, "black"),
        Policy("Solving afresh", solve_afresh, "#d55e00"),
        Policy("Replanning", replan, "#0072b2"),
        Policy("Replanning, allowing for drift", replan_for_drift, "#009e73"),
    ]
    figure, panels = pyplot.subplots(len(policies), sharex=True, sharey=True, figsize=(7, 7), layout="constrained")
    with fasopt.local() as client:
        for policy, panel in zip(policies, panels, strict=True):
            policy.follow(client, int(sys.argv[2]) if len(sys.argv) > 2 else 12)
            summary = f"{policy.name}: {np.mean(policy.rates_bps_hz):.2f} bit/s/Hz on average"
            print(f"{summary}, {policy.travel_m:.2f} m of travel")
            edges = np.arange(len(policy.rates_bps_hz) + 1) * PERIOD_S / SAMPLES_IN_A_PERIOD
            panel.stairs(policy.rates_bps_hz, edges, color=policy.colour, baseline=None)
            panel.set_title(summary, loc="left", fontsize="medium")
    panels[-1].set(xlabel=f"Time (s), with a plan every {PERIOD_S:g} s", ylim=(0, None))
    figure.supylabel("Minimum rate (bit/s/Hz)", fontsize="medium")
    figure.savefig(sys.argv[1])
