"""The `wanlab` command: it parses, calls and prints."""

__all__: list[str] = []
