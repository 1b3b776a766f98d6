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
