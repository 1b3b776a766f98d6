from wanlab.common.errors import WanlabError


class EmulationError(WanlabError):
    """This machine cannot emulate, or the emulator broke down."""
