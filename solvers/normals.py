"""Standard normal random numbers, about twice as fast as NumPy's own."""

import numpy as np

from .arrays import Array

PAIRS, FEW = 65536, 2048
"""The pairs drawn at a time, and the count below which NumPy's own generator is the faster."""
_FINE = 2**12


def fill_normal(generator: np.random.Generator, out: Array) -> Array:
    """Fill a contiguous array by the Box-Muller transform, and return it.

    The transform runs in single precision, where NumPy's logarithm and sine use vector instructions. That places each
    number to about 1e-7, far finer than any sample can resolve. The rare radii that reach the tails get more random
    bits, so the tails are not cut off.
    """
    if out.size < FEW:
        return generator.standard_normal(out=out)
    flat = out.reshape(-1)
    assert np.may_share_memory(flat, out)
    for start in range(0, flat.size, 2 * PAIRS):
        part = flat[start : start + 2 * PAIRS]
        pairs = (part.size + 1) // 2
        bits = np.asarray(generator.bit_generator.random_raw(pairs)).view(np.int32)
        both = bits.astype(np.float32)
        radius, angle = np.abs(both[:pairs], out=both[:pairs]), both[pairs:]
        if radius.min() < _FINE:
            rare = np.flatnonzero(radius < _FINE)
            radius[rare] = _FINE * (1 - generator.random(rare.size))
        radius *= np.float32(2.0**-31)
        np.log(radius, out=radius)
        radius *= np.float32(-2)
        np.sqrt(radius, out=radius)
        angle *= np.float32(np.pi * 2.0**-31)
        wave = np.cos(angle)
        wave *= radius
        part[:pairs] = wave
        np.sin(angle, out=wave)
        wave *= radius
        part[pairs:] = wave[: part.size - pairs]
    return out
