"""A progress bar that appears on a terminal once work has taken a second."""

import sys
import time
from collections.abc import Iterator, Sequence
from typing import TypeVar

T = TypeVar("T")
_PATIENCE = 1.0


def track(items: Sequence[T], description: str) -> Iterator[T]:
    started = time.monotonic()
    for done, item in enumerate(items):
        if time.monotonic() - started > _PATIENCE and sys.stderr.isatty():
            from rich.console import Console
            from rich.progress import track as bar

            console = Console(stderr=True)
            yield from bar(items[done:], description, len(items), done, console=console, transient=True)
            return
        yield item
