"""Random numbers that do not depend on who draws them, or when."""

import zlib

import numpy as np

from refrac_fast.core.errors import InputError


def keyed_generator(seed: int, *key: str | int) -> np.random.Generator:
    """The generator for one piece of work, spawned from the user's seed."""
    if seed < 0:
        raise InputError(f"the seed is {seed}; give a whole number from 0 up")
    words = [zlib.crc32(part.encode(errors="replace")) if isinstance(part, str) else part for part in key]
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=words))
