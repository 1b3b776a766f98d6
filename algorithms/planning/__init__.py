"""Finding a scheme, and planning with it. Nothing here knows of experiment files or switches."""
