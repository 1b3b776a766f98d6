"""Ways to choose the routes between pairs of nodes."""
