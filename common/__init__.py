"""What every layer needs: errors, progress, units, safe text, writing files, and running users' code."""

__all__: list[str] = []
