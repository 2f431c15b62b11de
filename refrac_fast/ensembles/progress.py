"""Progress of long work. The methods report it here; the caller decides whether and how it is shown."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from itertools import repeat
from typing import TypeVar

Item = TypeVar("Item")
# Opened with the total and what it counts; it gives a function to call with each amount done.
Display = Callable[[int, str], AbstractContextManager[Callable[[int], None]]]
_display: ContextVar[Display | None] = ContextVar("display", default=None)


@contextmanager
def showing_progress(display: Display | None) -> Iterator[None]:
    """Work inside the block reports to `display`; with None, to nobody."""
    before = _display.get()
    _display.set(display)
    try:
        yield
    finally:
        _display.set(before)


def tracked(items: Iterable[Item], total: int, noun: str, amounts: Iterable[int] | None = None) -> Iterator[Item]:
    """The items, each reported as done with its amount, by default 1. Work nested in them is not reported."""
    display, remaining = _display.get(), iter(items)
    if display is None:
        yield from remaining
        return
    amounts = repeat(1) if amounts is None else iter(amounts)
    with display(total, noun) as advance:
        while True:
            with showing_progress(None):
                try:
                    item = next(remaining)
                except StopIteration:
                    return
            advance(next(amounts))
            yield item
