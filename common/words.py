"""Figures as the notes and messages of every layer give them."""


def counted(count: int, thing: str) -> str:
    """
    >>> counted(1, "flow"), counted(1200, "large flow")
    ('1 flow', '1,200 large flows')
    """
    return f"{count:,} {plural(count, thing)}"


def plural(count: int, thing: str) -> str:
    return thing + "s" * (count != 1)
