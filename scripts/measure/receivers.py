"""Print what moving the antennas is worth to maximum ratio, and to MMSE."""

import numpy as np

from measure.compare import FAMILIES
from measure.numpy_model import Scenario
from measure.server import Client, serve

DROPS = 100
DRAWS = 4000


def worst_rates(client: Client, scenario: Scenario, **layout: object) -> list[float]:
    """Return the worst user's rate by the closed form, and its ergodic rate with MMSE."""
    fields = {"draws": DRAWS, "combiners": ["COMBINER_MMSE"], "ergodic": True, **layout}
    simulation = client.call("Simulate", scenario=scenario, **fields)["simulation"]
    return [min(simulation["rates_bps_hz"]), min(simulation["receivers"][-1]["ergodic_rates_bps_hz"])]


def main() -> None:
    """Print a Markdown table."""
    print("| Family | Maximum ratio: fixed | moved | gain | MMSE: fixed | moved | gain |\n" + "|---" * 7 + "|")
    with serve() as client:
        for family in ("paper-k5", "paper-k7", "low-snr", "paths"):
            random = np.random.default_rng(0)
            scenarios = [FAMILIES[family].draw(random) for _ in range(DROPS)]
            layouts = [client.solve(scenario, 0.1)["layout"] for scenario in scenarios]
            fixed = np.mean([worst_rates(client, scenario) for scenario in scenarios], axis=0)
            pairs = zip(scenarios, layouts, strict=True)
            moved = np.mean([worst_rates(client, scenario, layout=layout) for scenario, layout in pairs], axis=0)
            cells = (f"{old:.2f} | {new:.2f} | {new / old - 1:.0%}" for old, new in zip(fixed, moved, strict=True))
            print(f"| {family} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
