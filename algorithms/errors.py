from wanlab.common.errors import InputError, WanlabError


class InvalidRoutingError(WanlabError):
    """A scheme returned a routing that breaks a capacity, a demand or conservation."""


class OwnRoutingError(InvalidRoutingError):
    """The scheme is one of wanlab's, so the user's input is not to blame."""


class SolverError(WanlabError):
    """HiGHS ended without an answer."""


class InfeasibleError(SolverError):
    """No solution meets all the constraints."""


class TooLargeError(InputError, SolverError):
    """The scheme cannot plan for an input of this size, though others may."""
