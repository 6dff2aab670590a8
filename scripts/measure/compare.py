"""Print the default optimizer's scores beside its peers', on the same generated problems."""

import argparse
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from measure import peers
from measure.numpy_model import Scenario, draw_paths, draw_scenario
from measure.server import Client, serve


@dataclass
class Family:
    """How problems are drawn. The side and the pitch are in wavelengths."""

    antennas: int
    users: int
    side: float = 6
    rician_factor: float = 6
    tx_power_dbm: float = 30
    paths: int = 1
    fields: Scenario = field(default_factory=dict)
    port_pitch: float | None = None

    def draw(self, random: np.random.Generator) -> Scenario:
        """Return one problem."""
        scenario = draw_scenario(random, self.antennas, self.users, self.side, self.rician_factor, self.tx_power_dbm)
        if self.paths > 1:
            draw_paths(random, scenario, self.paths)
        if self.port_pitch:
            scenario["region"]["port_pitch_m"] = self.port_pitch * scenario["wavelength_m"]
        return scenario | self.fields


FAMILIES = {
    "paper-k3": Family(9, 3),
    "paper-k5": Family(9, 5),
    "paper-k7": Family(9, 7),
    "tight": Family(9, 7, side=2.5),
    "strong-los": Family(9, 7, rician_factor=100),
    "low-snr": Family(9, 5, tx_power_dbm=-15),
    "overloaded": Family(6, 10),
    "mid": Family(16, 12),
    "large": Family(64, 32, side=12),
    "paths": Family(16, 8, side=10, paths=10),
    "drift-1": Family(9, 7, fields={"angle_error_deg": 1}),
    "drift-3": Family(9, 5, fields={"angle_error_deg": 3}),
}


def contenders(client: Client) -> dict[str, Callable[[Scenario], float]]:
    """Return each column's name, and how it gets a rate."""

    def plugin(name: str, seconds: float, scenario: Scenario) -> float:
        return float(client.solve(scenario, seconds, optimizer=name)["min_rate_bps_hz"])

    return {
        **{f"relocate {seconds * 1000:.0f} ms": partial(plugin, "relocate", seconds) for seconds in (0.01, 0.1, 1)},
        "SLSQP 1 s": partial(peers.slsqp, seconds=1),
        "pycma 1 s": partial(peers.cmaes, seconds=1),
        **{f"{name} 300 ms": partial(plugin, name, 0.3) for name in ("argmin", "nesterov", "ga", "random")},
    }


def main() -> None:
    """Print a Markdown table."""
    parser = argparse.ArgumentParser(prog="scripts/measure/run compare", description=__doc__)
    parser.add_argument("--draws", type=int, default=8, help="problems in each family")
    parser.add_argument("--family", nargs="+", choices=FAMILIES, default=FAMILIES, help="the families to run")
    arguments = parser.parse_args()
    with serve() as client:
        columns = contenders(client)
        print("| Family | Size |", " | ".join(columns), "| Certified gap |\n" + "|---" * (len(columns) + 3) + "|")
        for seed, (family, settings) in enumerate(FAMILIES.items()):
            if family not in arguments.family:
                continue
            random = np.random.default_rng(seed)
            scenarios = [settings.draw(random) for _ in range(arguments.draws)]
            rates = np.array([[rate(scenario) for rate in columns.values()] for scenario in scenarios])
            bounds = [client.solve(scenario, 0.001, certify=True)["upper_bound_bps_hz"] for scenario in scenarios]
            best = rates.max(axis=1)
            scores = " | ".join(f"{score:.1f}" for score in 100 * (rates / best[:, None]).mean(axis=0))
            gap = 100 * (1 - best / bounds).mean()
            print(f"| {family} | {settings.antennas} x {settings.users} | {scores} | {gap:.1f}% |", flush=True)


if __name__ == "__main__":
    main()
