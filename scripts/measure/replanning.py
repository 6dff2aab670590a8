"""Print what plans are worth after a drift, how long they take, and what routes and a period do to them."""

import argparse
import copy
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from measure.compare import FAMILIES, Family
from measure.numpy_model import Scenario
from measure.server import Client, serve

Plan = dict[str, Any]
TRAVEL_COST = 0.09
# In wavelengths: what a motor covers in one period, and the travel limits that are tried in place of a period.
RANGES = (1, 5, 20, 100)
LADDER = (0.03, 0.06, 0.125, 0.25, 0.5, 1, 2, 4)
OTHER_FAMILIES = {
    "sum": Family(9, 7, fields={"objective": "OBJECTIVE_SUM_RATE"}),
    "power": Family(16, 12, fields={"power_control": True}),
    "known": Family(8, 6, side=4, paths=8, fields={"known_channels": True, "combiner": "COMBINER_MMSE"}),
    "ports": Family(9, 7, port_pitch=0.25),
}


def value(plan: Plan, when: str) -> float:
    """Return the objective's value before or after a plan."""
    measure = "sum" if "sum_rate" in plan.get("features", ()) else "min"
    return float(plan[f"{measure}_rate_{when}_bps_hz"])


@dataclass
class Drop:
    """Users who have drifted from a layout that was solved for them."""

    scenario: Scenario
    layout: dict[str, Any]

    def plan(self, client: Client, seconds: float | None = None, **fields: Any) -> Plan:
        """Return a plan, with a time limit or at the defaults."""
        limits = {"time_limit": f"{seconds}s"} if seconds else {}
        plan: Plan = client.call("Replan", scenario=self.scenario, layout=self.layout, limits=limits, **fields)["plan"]
        return plan

    def worth(self, plan: Plan) -> float:
        """Return the logarithm of the rate, less the cost of the mean travel."""
        mean_travel = np.mean(plan["travel_m"]) / self.scenario["wavelength_m"]
        return float(np.log(value(plan, "after")) - TRAVEL_COST * mean_travel)


def draw(client: Client, family: str, random: np.random.Generator) -> Drop:
    """Solve a problem, and then add errors with a standard deviation of one degree to every angle."""
    before = (FAMILIES | OTHER_FAMILIES)[family].draw(random)
    after = copy.deepcopy(before)
    for path in (path for user in after["users"] for path in user.get("paths", [user])):
        path["zenith_deg"] = float(np.clip(path["zenith_deg"] + random.normal(), 0, 180))
        path["azimuth_deg"] += random.normal()
    return Drop(after, client.solve(before, 0.2)["layout"])


def milliseconds(plan: Plan) -> float:
    """Return the time that a plan took."""
    return 1e3 * float(plan["elapsed"][:-1])


def speed(client: Client, reference: Client, drop: Drop) -> list[float]:
    """Compare staying, a plan of 5 ms and one at the defaults with the reference's plan of 100 ms."""
    base, quick, usual = drop.worth(drop.plan(reference, 0.1)), drop.plan(client, 0.005), drop.plan(client)
    worths = [np.log(value(usual, "before")), drop.worth(quick), drop.worth(usual)]
    stay, quick_worth, usual_worth = (100 * (worth - base) for worth in worths)
    return [stay, quick_worth, milliseconds(quick), usual_worth, milliseconds(usual)]


def routes(client: Client, _reference: Client, drop: Drop) -> list[float]:
    """Compare a plan that has routes with one that has none."""
    free, routed = drop.plan(client), drop.plan(client, motion={"speed_m_s": 1})
    slowness = routed["move_duration_s"] / max(routed["travel_m"]) if routed["total_travel_m"] else 1
    loss = drop.worth(free) - drop.worth(routed)
    return [100 * (not free["straight_moves_keep_spacing"]), 100 * loss, slowness, milliseconds(routed)]


def period(client: Client, reference: Client, drop: Drop) -> list[float]:
    """Compare the mean rate with that of the ladder's best plan, whose antennas may go straight through each other."""
    wavelength = drop.scenario["wavelength_m"]
    ladder = [drop.plan(reference, max_travel_m=limit * wavelength, travel_cost=0) for limit in LADDER]
    gains = []
    for reach in np.multiply(RANGES, wavelength):
        means = [(1 - max(plan["travel_m"]) / reach) * value(plan, "after") for plan in ladder]
        plan = drop.plan(client, motion={"speed_m_s": reach, "period": "1s"})
        gains.append(100 * (plan["mean_rate_bps_hz"] / max(*means, value(plan, "before")) - 1))
    return gains


TABLES = {
    speed: ["Staying (%)", "5 ms limit (%)", "Its time (ms)", "Defaults (%)", "Their time (ms)"],
    routes: ["Straight moves unsafe (%)", "Worth lost (%)", "Time over the longest line's", "Time to plan (ms)"],
    period: [f"{reach} λ a period (%)" for reach in RANGES],
}


def print_row(cells: Iterable[str]) -> None:
    """Print a row of a Markdown table."""
    print(f"| {' | '.join(cells)} |", flush=True)


def main() -> None:
    """Print Markdown tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=48, help="problems in each family")
    parser.add_argument("--seed", type=int, default=8)
    parser.add_argument("--families", nargs="+", default=["paper-k5", "paper-k7", "mid"])
    parser.add_argument("--tables", nargs="+", default=[table.__name__ for table in TABLES])
    parser.add_argument("--reference", type=Path, help="another release's binary to compare with")
    arguments = parser.parse_args()
    with ExitStack() as stack:
        client = stack.enter_context(serve())
        reference = stack.enter_context(serve(binary=arguments.reference)) if arguments.reference else client
        random = np.random.default_rng(arguments.seed)
        drops = {
            family: [draw(client, family, random) for _ in range(arguments.draws)] for family in arguments.families
        }
        for table in (table for table in TABLES if table.__name__ in arguments.tables):
            print_row(["Family", *TABLES[table]])
            print_row(["---"] * (1 + len(TABLES[table])))
            for family in arguments.families:
                means = np.mean([table(client, reference, drop) for drop in drops[family]], axis=0)
                print_row([family, *(f"{mean:.2f}" for mean in means)])
            print()


if __name__ == "__main__":
    main()
