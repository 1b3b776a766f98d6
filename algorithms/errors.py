from wanlab.common.errors import WanlabError


class InvalidRoutingError(WanlabError):
    """A scheme returned a routing that breaks a capacity, a demand or conservation."""


class OwnRoutingError(InvalidRoutingError):
    """The scheme is one of wanlab's, so the user's input is not to blame."""


class SolverError(WanlabError):
    """HiGHS ended without an answer."""


class InfeasibleError(SolverError):
    """No solution meets all the constraints."""
