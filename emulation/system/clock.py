"""Waiting for a moment."""

import time


def sleep_until(moment: float) -> None:
    """On the monotonic clock."""
    time.sleep(max(0.0, moment - time.monotonic()))
