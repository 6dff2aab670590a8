"""Refuses the answer of a server that skipped part of the scenario."""

from collections.abc import Sequence
from typing import Any

from ._errors import FasoptError


def asked_by(scenario: Any) -> list[str]:
    """Return the features of a Scenario message."""

    def angle_error(user: Any) -> Any:
        return user.angle_error_deg if user.HasField("angle_error_deg") else scenario.angle_error_deg

    is_asked = {
        "paths": any(user.paths for user in scenario.users),
        "angle_error": any(angle_error(user) for user in scenario.users),
    }
    return [feature for feature, asked in is_asked.items() if asked]


def check(scenario: Any, answered: Sequence[str]) -> None:
    """Raise unless an answer lists every feature of its scenario."""
    for feature in asked_by(scenario):
        if feature not in answered:
            raise FasoptError(
                f"the server does not know the feature {feature}, so it answered another question; upgrade the server",
                "UNIMPLEMENTED",
            )
