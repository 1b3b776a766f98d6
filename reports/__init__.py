"""A result folder, from its `reading/`, through its `findings/` and `figures/`, to the `page/` that shows them."""

__all__: list[str] = []
