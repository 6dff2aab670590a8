"""What the motors can do."""

import datetime
from dataclasses import dataclass


@dataclass(frozen=True)
class Motion:
    """Asks a plan for routes. With a `period` in seconds, it maximizes the mean rate until the next plan."""

    speed_m_s: float
    clearance_m: float | None = None
    period: float | datetime.timedelta | None = None
