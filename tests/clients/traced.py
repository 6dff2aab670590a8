"""What the tests of ray tracers share."""

import numpy as np


def channel(users, positions):
    """Return antennas x users, for positions in wavelengths on a panel in the y-z plane."""

    def response(path):
        zenith, azimuth = np.radians([path.zenith_deg, path.azimuth_deg])
        turns = positions @ [np.sin(zenith) * np.sin(azimuth), np.cos(zenith)] + path.phase_deg / 360
        return 10 ** (-path.path_loss_db / 20) * np.exp(2j * np.pi * turns)

    return np.array([sum(map(response, user.paths)) for user in users]).T


def assert_same_channel(users, positions, expected, tolerance=1e-3):
    errors = np.abs(channel(users, np.asarray(positions)) - expected).max(axis=0) / np.abs(expected).max(axis=0)
    assert errors.max() < tolerance, errors
