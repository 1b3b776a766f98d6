from wanlab.common.errors import WanlabError


class ControllerError(WanlabError):
    """A switch refused a message, or did not answer."""


class DisconnectedError(ControllerError):
    """A switch hung up before it had confirmed a change."""
