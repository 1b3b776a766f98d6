"""The links between switches: one interface, and the kinds behind it."""
