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
