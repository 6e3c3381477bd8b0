"""What the eTFM tests share: the thesis's equation, and seeded random configs."""

import numpy as np
from support.qam_configs import random_config

from goldcell.refmodel.mapping.etfm.config import EtfmDemapperConfig
from goldcell.refmodel.standards.constellations import Constellation

# One in each eighth of the circle, their borders, and next to nothing.
ANGLES = (None, 0, 1e-7, 2, 20, 33, 45, 60, 90, 100, 135, 170, 180, 200, 250, -70, -45, -12, 360)


def mixed(modulation, radians, words):
    """Equation 5.19, on ``words[..., 2]``."""
    s = Constellation(modulation, False).points[words]
    cos, sin = np.cos(radians), np.sin(radians)
    return s @ np.array([[cos, -sin], [sin, cos]]).T


def random_etfm_config(seed, **fixed):
    keys = random_config(seed, **fixed).to_keys()
    keys = {name: keys[name] for name in EtfmDemapperConfig.key_info() if name != "angle"}
    return EtfmDemapperConfig(angle=ANGLES[seed % len(ANGLES)], **keys)
