"""Refuses the answer of a server that skipped part of the scenario."""

import re
from collections.abc import Sequence
from typing import Any

from ._errors import FasoptError, InvalidInput
from ._messages import enum_name


def asked_by(scenario: Any) -> list[str]:
    """Return the features of a Scenario message."""

    def angle_error(user: Any) -> Any:
        return user.angle_error_deg if user.HasField("angle_error_deg") else scenario.angle_error_deg

    is_asked = {
        "paths": any(user.paths for user in scenario.users),
        "angle_error": any(angle_error(user) for user in scenario.users),
        "known_channels": scenario.known_channels,
        "zf": enum_name(scenario, "combiner") == "COMBINER_ZF",
        "mmse": enum_name(scenario, "combiner") == "COMBINER_MMSE",
        "sum_rate": enum_name(scenario, "objective") == "OBJECTIVE_SUM_RATE",
        "power_control": scenario.power_control,
        "ports": scenario.region.HasField("port_pitch_m") or scenario.region.ports,
    }
    return [feature for feature, asked in is_asked.items() if asked]


def check(scenario: Any, answered: Sequence[str]) -> None:
    """Raise unless an answer lists every feature of its scenario."""
    for feature in asked_by(scenario):
        if feature not in answered:
            raise _lacks(feature)


def check_plan(request: Any, answered: Sequence[str]) -> None:
    """Likewise for a plan, which may also have motion."""
    check(request.scenario, answered)
    if request.HasField("motion") and "motion" not in answered:
        raise _lacks("motion")


def explain(error: FasoptError, request: Any) -> FasoptError:
    """A server that skips paths misses their user's angles instead, and blames the scenario."""
    match = re.search(r"(?:problems\[(\d+)\]\.)?scenario\.users\[(\d+)\]\.zenith_deg is missing", str(error))
    if not isinstance(error, InvalidInput) or match is None:
        return error
    holder = request if match[1] is None else request.problems[int(match[1])]
    return _lacks("paths") if holder.scenario.users[int(match[2])].paths else error


def _lacks(feature: str) -> FasoptError:
    message = f"the server does not know the feature {feature}, so it cannot answer this question; upgrade the server"
    return FasoptError(message, "UNIMPLEMENTED")
