"""Which frames a link's stated loss takes. That follows from the seed and the frame, and not from when it comes."""

from collections import Counter
from hashlib import blake2b

from wanlab.emulation.frames import ends_and_number

_DRAW_BYTES = 6


class RandomLoss:
    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._seen: Counter[tuple[int, bytes]] = Counter()
        self.datagrams: list[int] = []
        """The numbers of those that it has taken."""

    def takes(self, link: int, frame: bytes, chance: float) -> bool:
        """A datagram is known by its number, and any other frame by its place among those of its connection."""
        ends, number = ends_and_number(frame)
        if number is None:
            self._seen[link, ends] += 1
        name = b"%d %d %d %s" % (self._seed, link, self._seen[link, ends] if number is None else number, ends)
        is_taken = int.from_bytes(blake2b(name, digest_size=_DRAW_BYTES).digest()) < chance * 256**_DRAW_BYTES
        if is_taken and number is not None:
            self.datagrams.append(number)
        return is_taken
