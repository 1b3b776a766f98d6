"""The planned network, live, at Mininet's prompt."""
