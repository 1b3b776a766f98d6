# The trunk that is plugged into each external port of each L1 switch.
# Trunk A has 3 links, B has 6 and C has 9.
WIRING = [
    "AAA",  # L1-1
    "BBB",  # L1-2
    "BBB",  # L1-3
    "CCC",  # L1-4
    "CCC",  # L1-5
    "CCC",  # L1-6
]


def wire(radix: int, trunks: list[int]) -> list[str]:
    """For `radix` L1 switches of radix / 2 external ports. The trunks are A, B, …, and fill all ports."""
    links = "".join(chr(ord("A") + trunk) * size for trunk, size in enumerate(trunks))
    ports = radix // 2
    return [links[switch * ports : (switch + 1) * ports] for switch in range(radix)]
