"""Print another build's speed over this machine's own release build's, on the same work."""

import argparse
import time
from pathlib import Path
from typing import Any

import numpy as np

from measure.compare import Family
from measure.server import Client, serve

TURNS = 41


def jobs() -> dict[str, dict[str, Any]]:
    """Return requests that each take some tens of milliseconds. Those with draws are simulations."""
    random = np.random.default_rng(0)
    known = {"known_channels": True, "combiner": "COMBINER_MMSE", "coherence_symbols": None}

    def search(family: Family, evaluations: int, **fields: Any) -> dict[str, Any]:
        return {"scenario": family.draw(random), "limits": {"max_evaluations": evaluations}, **fields}

    return {
        "relocate, 9 x 7": search(Family(9, 7), 60_000),
        "relocate, 64 x 32": search(Family(64, 32, side=12), 1500),
        "relocate, known paths": search(Family(8, 6, side=4, paths=8, fields=known), 20_000),
        "ga, 9 x 7": search(Family(9, 7), 60_000, optimizer="ga"),
        "nesterov, 16 x 12": search(Family(16, 12), 20_000, optimizer="nesterov"),
        "certify, 9 x 5": search(Family(9, 5), 1, certify=True),
        "simulate, 9 x 5": {"scenario": Family(9, 5).draw(random), "draws": 50_000},
    }


def seconds(client: Client, request: dict[str, Any]) -> float:
    """Time one call."""
    started = time.perf_counter()
    client.call("Simulate" if "draws" in request else "Optimize", **request)
    return time.perf_counter() - started


def main() -> None:
    """Print a Markdown table of medians. The builds take turns."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path)
    other_binary = parser.parse_args().binary
    print("| Work | Speed over the native build's |\n|---|---|")
    with serve("--log-level=off") as native, serve("--log-level=off", binary=other_binary) as other:
        for name, request in jobs().items():
            ratios = [seconds(native, request) / seconds(other, request) for _ in range(TURNS)]
            print(f"| {name} | {np.median(ratios):.2f}x |", flush=True)


if __name__ == "__main__":
    main()
