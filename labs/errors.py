from wanlab.common.errors import WanlabError


class NotYetError(WanlabError):
    """The work does not earn a part's points. The message tells the student why."""


class BrokeDownError(NotYetError):
    """The work gave no answer. That is its own fault only if the lab's solution runs on the same machine."""


class SwitchesFailedError(BrokeDownError):
    """The emulator broke down under the work."""
