"""Users from a DeepMIMO 4 dataset."""

from typing import Any

import numpy as np

from .._errors import invalid
from .._results import Array
from .._scenario import TracedUsers
from ._rays import End, Rays, choose, choose_users, rotation

_AODT = "Aerial Omniverse Digital Twin"


def from_deepmimo(
    dataset: Any,
    *,
    base_station: End = "tx",
    index: int | None = None,
    users: Any = None,
    skip_outage: bool = False,
) -> TracedUsers:
    """Make users, with all their paths and phases, from what `deepmimo.load` returns.

    Angles are in the frame of the panel as the dataset's channel parameters turn it. There it lies
    in the y-z plane, so give the scenario's region `axis_azimuth_deg=90`.

    The base station is a transmitter, unless `base_station` is "rx". `index` picks one of several:
    one of the datasets for "tx", and one of the receivers for "rx". `users` picks devices at the
    other end, by indices, a mask or a slice, and users have their indices as ids. With
    `skip_outage`, users without a path are left out, and the result's `left_out` names them.
    """
    links = _links(dataset)
    if base_station == "tx":
        link = links[choose("index", index, len(links), "datasets, one for each transmitter and set of receivers")]
        rows = choose_users(users, len(link["power"]))
        rays = _rays(link, rows, "aod")
        turn = _turn(link, "bs_antenna", 0)
    elif base_station == "rx":
        if any(not np.array_equal(link["rx_pos"], links[0]["rx_pos"]) for link in links):
            raise invalid("dataset", "has several sets of receivers; load only the one with the base station")
        receiver = choose("index", index, len(links[0]["power"]), "receivers")
        rows = choose_users(users, len(links))
        rays = _stacked([_rays(links[row], [receiver], "aoa") for row in rows])
        turn = _turn(links[0], "ue_antenna", receiver)
    else:
        raise invalid("base_station", f'is {base_station!r}; it must be "tx" or "rx"')
    return rays.users(turn, [str(row) for row in rows], skip_outage)


def _links(dataset: Any) -> list[Any]:
    """Return a dataset for each transmitter."""
    if type(dataset).__name__ == "DynamicDataset":
        raise invalid("dataset", "has several moments in time; give one of them, as dataset[0]")
    # A dataset raises KeyError for an attribute that it lacks, so its own are looked at directly.
    links = dataset if isinstance(dataset, list) else getattr(dataset, "__dict__", {}).get("datasets", [dataset])
    try:
        if links and all(np.ndim(link["power"]) == 2 for link in links):
            return list(links)
    except (KeyError, IndexError, TypeError):
        pass
    raise invalid("dataset", f"is a {type(dataset).__name__} without paths; it must be what deepmimo.load returns")


def _entry(link: Any, *keys: str) -> Any:
    """Return a nested entry, or None."""
    try:
        for key in keys:
            link = link[key]
    except (KeyError, TypeError):
        return None
    return link


def _rays(link: Any, rows: list[int], angle: str) -> Rays:
    def matrix(name: str) -> Array:
        if (values := _entry(link, name)) is None:
            raise invalid(f"dataset.{name}", "is missing; load the dataset with that matrix")
        return np.asarray(values)[rows].astype(float)

    for antenna in ("bs_antenna", "ue_antenna"):
        if (pattern := _entry(link, "ch_params", antenna, "radiation_pattern")) not in (None, "isotropic"):
            cause = "its paths' powers do not include that, so set it to 'isotropic'"
            raise invalid(f"dataset.ch_params.{antenna}.radiation_pattern", f"is {pattern!r}; {cause}")
    rays = Rays(10 ** (matrix("power") / 10), matrix("phase"), matrix(f"{angle}_el"), matrix(f"{angle}_az"))
    if _entry(link, "rt_params", "raytracer_name") == _AODT:
        # These alone are true elevations, and an arrival points the way that the wave travels.
        is_arrival = angle == "aoa"
        rays.zenith_deg = 90 + rays.zenith_deg if is_arrival else 90 - rays.zenith_deg
        rays.azimuth_deg = rays.azimuth_deg % 360 - 180 if is_arrival else rays.azimuth_deg
    return rays


def _stacked(users: list[Rays]) -> Rays:
    width = max((rays.power.shape[1] for rays in users), default=0)

    def stack(name: str) -> Array:
        rows = [getattr(rays, name)[0] for rays in users]
        padded = [np.pad(row, (0, width - len(row)), constant_values=np.nan) for row in rows]
        return np.array(padded).reshape(len(users), width)

    return Rays(stack("power"), stack("phase_deg"), stack("zenith_deg"), stack("azimuth_deg"))


def _turn(link: Any, antenna: str, device: int) -> Array:
    given = _entry(link, "ch_params", antenna, "rotation")
    angles_deg = np.zeros(3) if given is None else np.asarray(given, dtype=float)
    if angles_deg.shape[-1:] != (3,):
        raise invalid(f"dataset.ch_params.{antenna}.rotation", "is a range to draw from; give three fixed angles")
    each = angles_deg.reshape(-1, 3)
    about_x, about_y, about_z = np.radians(each[device if len(each) > 1 else 0])
    return rotation(about_z, about_y, about_x)
