"""Print what Replan's defaults keep of a fresh solve's rate, and at what share of its travel."""

import argparse
import copy
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from measure.compare import FAMILIES
from measure.numpy_model import Scenario
from measure.server import serve


def drifted(scenario: Scenario, random: np.random.Generator) -> Scenario:
    """Add errors with a standard deviation of one degree to every angle."""
    scenario = copy.deepcopy(scenario)
    for user in scenario["users"]:
        user["zenith_deg"] = float(np.clip(user["zenith_deg"] + random.normal(), 0, 180))
        user["azimuth_deg"] += random.normal()
    return scenario


def least_travel(*layouts: dict[str, Any]) -> float:
    """Return the total travel between two layouts under the best assignment."""
    distances = cdist(*([[point["x_m"], point["y_m"]] for point in layout["positions"]] for layout in layouts))
    return float(distances[linear_sum_assignment(distances)].sum())


def main() -> None:
    """Print a Markdown table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=24, help="problems in each family")
    parser.add_argument("--travel-cost", type=float, nargs="*", default=[None], help="try these instead of the default")
    arguments = parser.parse_args()
    print("| Family | Rate if it stays | Rate of the plan | Travel of the plan | Time to plan |\n|---|---|---|---|---|")
    with serve() as client:
        for family in ("paper-k5", "paper-k7", "mid"):
            random, rows = np.random.default_rng(8), []
            for _ in range(arguments.draws):
                before = FAMILIES[family].draw(random)
                layout, after = client.solve(before, 0.5)["layout"], drifted(before, random)
                fresh = client.solve(after, 0.5, seed=1)
                for cost in arguments.travel_cost:
                    plan = client.call("Replan", scenario=after, layout=layout, travel_cost=cost)["plan"]
                    rates = [plan[f"min_rate_{when}_bps_hz"] / fresh["min_rate_bps_hz"] for when in ("before", "after")]
                    travels = [plan["total_travel_m"], least_travel(layout, fresh["layout"])]
                    rows.append([*rates, *travels, float(plan["elapsed"][:-1])])
            for stay, rate, travel, fresh_travel, seconds in np.reshape(rows, (arguments.draws, -1, 5)).mean(axis=0):
                print(
                    f"| {family} | {stay:.1%} | {rate:.1%} | {travel / fresh_travel:.1%} | {seconds * 1e3:.0f} ms |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
