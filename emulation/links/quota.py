"""A link as a quota: in one window it carries its capacity's worth, and the rest is lost.

That gives the fluid model's shares exactly. Each kind of link enforces a quota in its own way, and all are read here.
"""

import numpy as np

from wanlab.common.arrays import Flags, Floats

GRACE = 0.004
"""Of a quota: how much more a link may carry. Overload below this share goes unseen."""


def is_spent(carried: Floats, quota: Floats) -> Flags:
    """Per link, whether it ran into its grace."""
    return carried > quota * (1 + GRACE / 2)


def without_grace(carried: Floats, quota: Floats) -> Floats:
    return carried / np.where(is_spent(carried, quota), 1 + GRACE, 1.0)
