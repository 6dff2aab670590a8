"""Users from ray tracers' own objects. The tracers' packages are never imported."""

from ._deepmimo import from_deepmimo
from ._sionna import from_sionna

__all__ = ["from_deepmimo", "from_sionna"]
