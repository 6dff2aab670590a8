"""Print how soon the default optimizer finds good ports, and how long a proof takes."""

import time

import numpy as np

from measure.compare import Family
from measure.server import Client, serve

DRAWS = 8
SEARCHES = {
    "9 x 7 on 169": Family(9, 7, port_pitch=0.5),
    "16 x 12 on 625": Family(16, 12, port_pitch=0.25),
}
PROOFS = {
    "6 x 5 on 49": Family(6, 5, side=3, port_pitch=0.5),
    "8 x 5 on 64": Family(8, 5, side=3.5, port_pitch=0.5),
    "8 x 5 on 64, sum rate": Family(8, 5, side=3.5, port_pitch=0.5, fields={"objective": "OBJECTIVE_SUM_RATE"}),
    "6 x 5 on 49, power control": Family(6, 5, side=3, port_pitch=0.5, fields={"power_control": True}),
}


def print_searches(client: Client) -> None:
    """Score each limit against the best of all, which includes one of 5 s."""
    print("| Antennas x users on ports | 10 ms | 200 ms | 1 s |\n|---|---|---|---|")
    for name, family in SEARCHES.items():
        random = np.random.default_rng(0)
        scenarios = [family.draw(random) for _ in range(DRAWS)]
        rates = np.array(
            [[client.solve(s, limit)["min_rate_bps_hz"] for limit in (0.01, 0.2, 1, 5)] for s in scenarios]
        )
        scores = 100 * (rates / rates.max(axis=1, keepdims=True)).mean(axis=0)
        print(f"| {name} |", " | ".join(f"{score:.1f}" for score in scores[:-1]), "|", flush=True)


def print_proofs(client: Client) -> None:
    """Time whole calls."""
    print("\n| Antennas x users on ports | Proved | Median | Longest |\n|---|---|---|---|")
    for name, family in PROOFS.items():
        random = np.random.default_rng(0)
        seconds, proved = [], 0
        for _ in range(DRAWS):
            started = time.perf_counter()
            solution = client.solve(family.draw(random), 10, certify=True)
            seconds.append(time.perf_counter() - started)
            proved += solution["upper_bound_bps_hz"] in (solution["min_rate_bps_hz"], solution["sum_rate_bps_hz"])
        print(f"| {name} | {proved} of {DRAWS} | {np.median(seconds):.2f} s | {max(seconds):.2f} s |", flush=True)


if __name__ == "__main__":
    with serve() as server:
        print_searches(server)
        print_proofs(server)
