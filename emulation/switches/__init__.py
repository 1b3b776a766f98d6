"""Open vSwitch's daemons, and Mininet's switches and hosts."""
