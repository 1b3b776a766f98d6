# The trunk that is plugged into each external port of each L1 switch.
# Trunk A has 3 links, B has 6 and C has 9.
WIRING = [
    "ABC",  # L1-1
    "ABC",  # L1-2
    "ABC",  # L1-3
    "BCC",  # L1-4
    "BCC",  # L1-5
    "BCC",  # L1-6
]


def wire(radix: int, trunks: list[int]) -> list[str]:
    """For `radix` L1 switches of radix / 2 external ports. The trunks are A, B, …, and fill all ports."""
    links = "".join(chr(ord("A") + trunk) * size for trunk, size in enumerate(trunks))
    return [links[switch::radix] for switch in range(radix)]  # dealt out like cards
