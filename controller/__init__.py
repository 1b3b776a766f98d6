"""From a routing to OpenFlow 1.5: a pure compiler, and the os-ken application that installs its output."""

from typing import TYPE_CHECKING

from wanlab.common.lazy import offer_lazily
from wanlab.controller.errors import ControllerError

__all__ = ["ControllerError", "Wan"]

if TYPE_CHECKING:
    from wanlab.controller.apps.wan import Wan
else:
    # Most applications have no need of the algorithms, which take a second to load.
    offer_lazily(__name__, {"Wan": "controller.apps.wan"})
