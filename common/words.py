"""Figures as the notes and messages of every layer give them."""


def counted(count: int, thing: str) -> str:
    """
    >>> counted(1, "flow"), counted(1200, "large flow")
    ('1 flow', '1,200 large flows')
    """
    return f"{count:,} {plural(count, thing)}"


def plural(count: int, thing: str) -> str:
    return thing + "s" * (count != 1)


def roughly(seconds: float) -> str:
    """
    >>> roughly(12.4), roughly(131), roughly(600), roughly(9000)
    ('12 s', '130 s', '10 min', '2.5 h')
    """
    if seconds < 200:
        return f"{round(seconds) if seconds < 20 else 5 * round(seconds / 5)} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


def rate_with_unit(megabits: float) -> str:
    """
    >>> rate_with_unit(0.064), rate_with_unit(155.52), rate_with_unit(2500)
    ('64 kbit/s', '155.5 Mbit/s', '2.5 Gbit/s')
    """
    size, prefix = (1e-3, "k") if 0 < megabits < 1 else (1, "M") if megabits < 1e3 else (1e3, "G")
    return f"{float(f'{megabits / size:.4g}'):,.10g} {prefix}bit/s"
