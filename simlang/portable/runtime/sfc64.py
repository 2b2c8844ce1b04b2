"""Random streams: Chris Doty-Humphrey's SFC64 generator, keyed so that no two streams meet."""

import itertools
from collections.abc import Iterator

WORD_MASK = 2**64 - 1


def mix_key(key: int, part: int) -> int:
    """Fold `part` into `key` with SplitMix64's finaliser, which is one-to-one in each of them."""
    z = (key + (part + 1) * 0x9E3779B97F4A7C15) & WORD_MASK
    z = ((z ^ (z >> 30)) * 0xBF58476D1CE4E5B9) & WORD_MASK
    z = ((z ^ (z >> 27)) * 0x94D049BB133111EB) & WORD_MASK
    return z ^ (z >> 31)


def open_stream(seed: int, replication: int, key: int, mirrored: bool = False) -> Iterator[float]:
    """Uniforms strictly between 0 and 1: the midpoints of 2**52 equal cells.

    A mirrored stream gives exactly 1 - u for each u of the plain one.
    """
    a = mix_key(0, seed)
    b = mix_key(a, replication)
    c = mix_key(b, key)
    # Both products are exact, so each sum is (cell + 0.5) / 2**52 or its mirror image.
    scale, offset = (-(2.0**-52), 1 - 2.0**-53) if mirrored else (2.0**-52, 2.0**-53)
    for counter in itertools.count(1):
        bits = (a + b + counter) & 0xFFFFFFFFFFFFFFFF
        a = b ^ (b >> 11)
        b = (c * 9) & 0xFFFFFFFFFFFFFFFF
        c = ((c * 0x10000000000000001 >> 40) + bits) & 0xFFFFFFFFFFFFFFFF  # c rotated left by 24.
        if counter > 12:  # The first twelve rounds only stir the state.
            yield (bits >> 12) * scale + offset
