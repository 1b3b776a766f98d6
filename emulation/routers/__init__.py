"""A real router at every node: FRR, in a network namespace of its own."""
