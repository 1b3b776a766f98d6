"""A host's command, written with the nodes' own names."""

import re
from collections.abc import Mapping

_WORD = re.compile(r"""(?:"[^"]*"|'[^']*'|[^\s;|&"'])+""")


def with_host_names(line: str, hosts: Mapping[str, str]) -> str:
    """As Mininet takes it. `hosts` is by node. A number right after an option is that option's.

    >>> with_host_names('"New York" ping -c 1 1', {"New York": "h1", "1": "h2"})
    'h1 ping -c 1 h2'
    """
    words = list(_WORD.finditer(line))
    for place, word in reversed(list(enumerate(words))):
        name = word[0][1:-1] if word[0][0] in "\"'" else word[0]
        is_a_value = place > 0 and name.isdigit() and words[place - 1][0].startswith("-")
        if name in hosts and place != 1 and not is_a_value:
            line = line[: word.start()] + hosts[name] + line[word.end() :]
    return line
