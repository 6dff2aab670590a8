"""Scenarios, users and layouts in the forms that people have them."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _binary
from ._errors import invalid


@dataclass(kw_only=True)
class Path:
    """One way from a user to the base station. Give one of `zenith_deg` and `elevation_deg`."""

    azimuth_deg: float
    path_loss_db: float
    zenith_deg: float | None = None
    elevation_deg: float | None = None
    phase_deg: float | None = None


@dataclass(kw_only=True)
class User:
    """Give `paths`, or else an azimuth, a loss, one of the two vertical angles and one of the two Rician factors."""

    azimuth_deg: float | None = None
    path_loss_db: float | None = None
    zenith_deg: float | None = None
    elevation_deg: float | None = None
    rician_factor: float | None = None
    rician_factor_db: float | None = None
    tx_power_dbm: float | None = None
    id: str | None = None
    angle_error_deg: float | None = None
    paths: Sequence[Path | Mapping[str, float]] | None = None


@dataclass
class Region:
    """A rectangle about the origin. A height of 0 is a linear array.

    For ports, give `port_pitch_m`, or `ports` in any form that a layout may take.
    """

    width_m: float
    height_m: float
    axis_azimuth_deg: float | None = None
    port_pitch_m: float | None = None
    ports: Any = None


@dataclass(kw_only=True)
class Scenario:
    """Give one of `wavelength_m` and `carrier_hz`. `users` takes whatever `as_users` does.

    `combiner` is "mrc", "zf" or "mmse", and `objective` is "min_rate" or "sum_rate". Only known
    channels can do without `coherence_symbols`.
    """

    antennas: int
    region: Region | Mapping[str, Any]
    noise_power_dbm: float
    coherence_symbols: int | None = None
    users: Any = None
    wavelength_m: float | None = None
    carrier_hz: float | None = None
    min_spacing_m: float | None = None
    tx_power_dbm: float | None = None
    pilot_symbols: int | None = None
    angle_error_deg: float | None = None
    known_channels: bool | None = None
    combiner: str | None = None
    objective: str | None = None
    power_control: bool | None = None


ScenarioLike = Scenario | Mapping[str, Any] | _binary.Path
_USER_FIELDS = {field.name for field in fields(User)} - {"paths"}


def users_from_columns(**columns: ArrayLike) -> list[User]:
    """Make users from arrays that are named as `User`'s fields. A single value goes to all."""
    for name in sorted(columns.keys() - _USER_FIELDS):
        raise invalid(f"users.{name}", f"is not a field; the valid ones are {', '.join(sorted(_USER_FIELDS))}")
    for name in sorted({"azimuth_deg", "path_loss_db"} - columns.keys()):
        raise invalid(f"users.{name}", "is missing")
    arrays = {name: np.atleast_1d(np.squeeze(column)) for name, column in columns.items()}
    count = len(arrays["azimuth_deg"])
    for name, array in arrays.items():
        if array.shape != (count,) and np.ndim(columns[name]) > 0:
            raise invalid(f"users.{name}", f"has the shape {array.shape}, for {count} users")
    lists = [np.broadcast_to(array, count).tolist() for array in arrays.values()]
    return [User(**dict(zip(arrays, values, strict=True))) for values in zip(*lists, strict=True)]


def _numbers(row: Mapping[str, Any]) -> dict[str, Any]:
    """Convert a row of protobuf JSON, which spells out infinity, and leave out its paths."""
    return {key: value if key == "id" else float(value) for key, value in row.items() if key != "paths"}


def read_users(path: _binary.Path) -> list[User]:
    """Read a table of users, as `fasopt solve --users` does."""
    return [User(**_numbers(row)) for row in _binary.read("users", path)["users"]]


def read_paths(path: _binary.Path) -> list[User]:
    """Read users from a table with a row for each path, as `fasopt solve --paths` does."""
    rows = _binary.read("paths", path)["users"]
    return [User(**_numbers(row), paths=[Path(**_numbers(entry)) for entry in row["paths"]]) for row in rows]


def _looks_like_a_field(column: str) -> bool:
    return "".join(filter(str.isalnum, column.lower())).startswith(("txpower", "angleerror"))


def as_users(users: Any) -> Sequence[Any]:
    """Take a list of users or dicts, a dict of columns, a data frame or the path of a table."""
    if isinstance(users, str | os.PathLike):
        return read_users(users)
    if hasattr(users, "columns"):
        # A frame's other columns are left alone, but not one that looks like a misspelt field.
        names = [name for name in users.columns if name in _USER_FIELDS or _looks_like_a_field(str(name))]
        if "id" in names and users["id"].duplicated().any() and not any(name.startswith("rician") for name in names):
            raise invalid(
                "users", "has several rows for one id; if each row is a path, use read_paths or users_from_paths"
            )
        return users_from_columns(**{name: users[name].to_numpy() for name in names})
    return users_from_columns(**users) if isinstance(users, Mapping) else users


def as_scenario(scenario: ScenarioLike, users: Any = None) -> dict[str, Any]:
    """Return a scenario's fields, with other users if they are given."""
    if isinstance(scenario, str | os.PathLike):
        scenario = _binary.read("scenario", scenario)
    if not isinstance(scenario, Scenario | Mapping):
        raise invalid("scenario", f"is {scenario!r}; it must be a Scenario, a dict or a path")
    content = dict(vars(scenario) if isinstance(scenario, Scenario) else scenario)
    content["users"] = as_users(content.get("users") if users is None else users)
    region = content.get("region")
    region = vars(region) if isinstance(region, Region) else region
    if isinstance(region, Mapping) and region.get("ports") is not None:
        content["region"] = {**region, "ports": _as_ports(region["ports"])}
    return content


def _as_ports(ports: Any) -> Any:
    if isinstance(ports, list) and all(isinstance(port, Mapping) for port in ports):
        return ports
    if hasattr(ports, "columns"):
        if not {"x_m", "y_m"} <= set(ports.columns):
            raise invalid("scenario.region.ports", "is a frame without the columns x_m and y_m")
        ports = ports[["x_m", "y_m"]]
    positions = as_layout(ports, "scenario.region.ports").get("positions")
    if not positions:
        raise invalid("scenario.region.ports", "has no positions")
    return positions


def as_layout(layout: Any, field: str) -> Any:
    """Take an M x 2 array in metres, a result that has one, a dict or a path."""
    if isinstance(layout, str | os.PathLike):
        return _binary.read("layout", layout)
    if layout is None or isinstance(layout, Mapping):
        return layout
    try:
        points = np.asarray(getattr(layout, "positions", layout), dtype=float)
    except (TypeError, ValueError):
        raise invalid(field, "is not an array of numbers; it must be M x 2, in metres") from None
    if points.ndim != 2 or points.shape[1] != 2:
        raise invalid(field, f"has the shape {points.shape}; it must be M x 2, in metres")
    return {"positions": [{"x_m": x, "y_m": y} for x, y in points.tolist()]}
