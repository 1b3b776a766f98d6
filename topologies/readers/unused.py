"""What a file holds and wanlab does not use is always said, since it may be what the user meant to give."""

from collections import Counter
from collections.abc import Iterable

from wanlab.common.words import plural

_MOST_NAMED = 12


def listed(names: Iterable[str]) -> str:
    """
    >>> listed(map(str, range(14)))
    '0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, and 2 more'
    """
    every = list(names)
    rest = [f"and {len(every) - _MOST_NAMED:,} more"] if len(every) > _MOST_NAMED else []
    return ", ".join([*every[:_MOST_NAMED], *rest])


def unused(what: str, names: Iterable[str]) -> list[str]:
    """One note, or none. A name that is given several times is counted.

    >>> unused("link attribute", ["cost", "cost", "colour"])
    ['link attributes not used: cost (2 times), colour']
    """
    counted = [f"{name} ({count:,} times)" if count > 1 else name for name, count in Counter(names).items()]
    return [f"{plural(len(counted), what)} not used: {listed(counted)}"] if counted else []
