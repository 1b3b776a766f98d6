"""The controller and the emulation joined: the running network, and timelines played on it."""

__all__: list[str] = []
