from wanlab.common.errors import WanlabError


class NotYetError(WanlabError):
    """The work does not earn a part's points. The message tells the student why."""
