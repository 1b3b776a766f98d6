"""Playing a timeline's events, and the figures that come of them."""
