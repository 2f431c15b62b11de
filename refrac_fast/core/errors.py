"""The error that bad input raises."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Input that cannot be used. The message names the place, the cause and the remedy."""


@contextmanager
def naming(*places: object) -> Iterator[None]:
    """Puts the files that the data came from at the head of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{' with '.join(str(place) for place in places if place)}: {error}") from None
