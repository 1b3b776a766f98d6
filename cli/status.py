"""Exit statuses."""

from enum import IntEnum


class Status(IntEnum):
    FAILED = 1
    BAD_INPUT = 2
    CANNOT_EMULATE = 3
    UNTRUSTED = 4
    INTERRUPTED = 130

    @classmethod
    def of(cls, error: Exception) -> "Status | None":
        """None for an error that wanlab did not raise on purpose."""
        from wanlab.algorithms.errors import InvalidRoutingError, OwnRoutingError
        from wanlab.common.errors import InputError, WanlabError
        from wanlab.emulation.errors import EmulationError

        if isinstance(error, InputError | InvalidRoutingError) and not isinstance(error, OwnRoutingError):
            return cls.BAD_INPUT
        if isinstance(error, EmulationError):
            return cls.CANNOT_EMULATE
        return cls.FAILED if isinstance(error, WanlabError) else None
