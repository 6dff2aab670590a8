"""From a ray tracer's paths to users."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ._errors import invalid
from ._results import Array
from ._scenario import Path, User, users_from_columns


def users_from_paths(
    *,
    azimuth_deg: ArrayLike,
    zenith_deg: ArrayLike | None = None,
    elevation_deg: ArrayLike | None = None,
    gain: ArrayLike | None = None,
    gain_db: ArrayLike | None = None,
    ids: Sequence[str] | None = None,
    phase_deg: ArrayLike | None = None,
    keep_paths: bool = False,
) -> list[User]:
    """Make one user from each row of arrays that have a column for each path.

    Give the angles at the base station, and each path's received power over the transmitted
    power, as a ratio (`gain`) or in dB (`gain_db`). A gain of NaN or 0 is padding, in either form.

    With `keep_paths`, each user has all its paths, and their phases if you give them.

    Without it, each is reduced to the paper's model, which overstates most rates. The strongest path
    gives the direction. The Rician factor is its power over the others', which is infinite for a
    user with one path. The path loss is that of all paths together.
    """
    if phase_deg is not None and not keep_paths:
        raise invalid("phase_deg", "is given without keep_paths=True; a user without paths has no phase")
    if (gain is None) == (gain_db is None):
        raise invalid("gain", "or gain_db is needed, and only one of them")
    if (zenith_deg is None) == (elevation_deg is None):
        raise invalid("zenith_deg", "or elevation_deg is needed, and only one of them")
    power_name, given = ("gain", gain) if gain_db is None else ("gain_db", gain_db)
    vertical = {"zenith_deg": zenith_deg} if elevation_deg is None else {"elevation_deg": elevation_deg}
    if np.iscomplexobj(np.asarray(given)):
        raise invalid(power_name, "is complex; give the power, abs(a) ** 2")
    values = np.asarray(given, dtype=float)
    given_angles = {**vertical, "azimuth_deg": azimuth_deg, "phase_deg": phase_deg}
    angles = {name: np.asarray(array, dtype=float) for name, array in given_angles.items() if array is not None}
    for name, array in {power_name: values, **angles}.items():
        if array.ndim != 2 or array.shape != values.shape:
            raise invalid(name, f"has the shape {array.shape}; all arrays must be users x paths, of one shape")
    if ids is not None and len(ids) != len(values):
        raise invalid("ids", f"has {len(ids)} entries for {len(values)} users")

    padding = np.isnan(values) | (values == 0)
    power = np.where(padding, 0, values if gain_db is None else 10 ** (np.minimum(values, 1) / 10))
    for user, path in np.argwhere((power < 0) | (power > 1))[:1]:
        rule = "a gain is a ratio from 0 to 1, or negative in dB"
        raise invalid(f"{power_name}[{user}, {path}]", f"is {values[user, path]}; {rule}")
    for user in np.flatnonzero(~power.any(axis=1))[:1]:
        raise invalid(f"users[{user}]", ("" if ids is None else f"({ids[user]}) ") + "has no path; leave it out")

    return _with_paths(power, angles, ids) if keep_paths else _reduced(power, angles, ids)


def _with_paths(power: Array, angles: Mapping[str, Array], ids: Sequence[str] | None) -> list[User]:
    def path(user: int, index: int) -> Path:
        own_angles = {name: float(array[user, index]) for name, array in angles.items()}
        return Path(path_loss_db=float(-10 * np.log10(power[user, index])), **own_angles)

    names = [None] * len(power) if ids is None else [str(name) for name in ids]
    return [
        User(id=name, paths=[path(user, int(index)) for index in np.flatnonzero(power[user])])
        for user, name in enumerate(names)
    ]


def _reduced(power: Array, angles: Mapping[str, Array], ids: Sequence[str] | None) -> list[User]:
    strongest = np.arange(len(power)), power.argmax(axis=1)
    direct, total = power[strongest], power.sum(axis=1)
    power[strongest] = 0
    with np.errstate(divide="ignore"):
        columns = {"rician_factor": direct / power.sum(axis=1), "path_loss_db": -10 * np.log10(total)}
    columns |= {name: array[strongest] for name, array in angles.items()}
    return users_from_columns(**columns, **({} if ids is None else {"id": np.array(ids)}))
