"""The experiment file: one module per group of keys. Each says what is allowed, and builds it."""
