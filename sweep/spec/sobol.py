"""Scrambled Sobol points that are the same on every machine, with every SciPy and NumPy."""

import hashlib
from collections.abc import Sequence
from fractions import Fraction

_BITS = 32
_MASK = 2**_BITS - 1
# Of Laine and Karras's hash, as Burley gives it in "Practical Hash-based Owen Scrambling" (2020).
_MULTIPLIERS = (0x6C50B47C, 0xB82F1E52, 0xC7AFE638, 0x8D22F6E6)


def sobol_columns(keys: Sequence[str], count: int, seed: int) -> dict[str, list[Fraction]]:
    """The first `count` points in the open unit cube, as a column for each key, whatever the keys' order.

    SciPy gives the plain sequence, which published direction numbers fix. Its own scrambling draws from
    NumPy's generators, whose streams may change. Result folders depend on these values: never change them.
    """
    from scipy.stats import qmc  # It takes a second to import.

    plain = qmc.Sobol(len(keys), scramble=False, bits=_BITS).random_base2((count - 1).bit_length())[:count]
    columns = {}
    for key, column in zip(sorted(keys), plain.T, strict=True):
        salt = int.from_bytes(hashlib.blake2b(f"{seed} {key}".encode(), digest_size=4).digest())
        cells = (_scrambled(int(share * 2**_BITS), salt) for share in column)
        columns[key] = [Fraction(2 * cell + 1, 2 ** (_BITS + 1)) for cell in cells]
    return columns


def _scrambled(cell: int, salt: int) -> int:
    """A 32-bit coordinate after Owen's scrambling, of which `salt` picks one.

    Each bit is flipped or not by the bits above it, which keeps the points even.
    """
    bits = (_reversed(cell) + salt) & _MASK
    for multiplier in _MULTIPLIERS:
        bits ^= bits * multiplier & _MASK
    return _reversed(bits)


def _reversed(bits: int) -> int:
    """The number with these 32 bits in reverse order."""
    return int(f"{bits:0{_BITS}b}"[::-1], 2)
