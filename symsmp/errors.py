"""The one error hierarchy. A message names the place and the mend."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class SymsmpError(Exception):
    """Base of every error that symsmp raises on purpose."""


class InputError(SymsmpError, ValueError):
    """A model, formula, file or argument is wrong."""


class NoResultError(SymsmpError):
    """The input is fine, but the result does not exist or cannot be had in the form asked for."""


class LimitError(NoResultError):
    """A stated limit of size was passed."""


class ModelWarning(UserWarning):
    """The model is valid but may not say what its author meant."""


def nearest(word: str, known: Iterable[object]) -> str | None:
    """The known name that `word` is most likely a misspelling of."""
    names = {str(name).lower(): str(name) for name in known}
    close = get_close_matches(word.lower(), names, n=1, cutoff=0.6)
    return names[close[0]] if close else None


def suggestion(word: object, known: Iterable[object]) -> str:
    """The end of a message about an unknown name: the near spelling, or else the choices."""
    names = [str(name) for name in known]
    if near := nearest(str(word), names):
        return f"; did you mean '{near}'?"
    return f"; choose from {listing(names, 12)}" if names else ""


def listing(items: Iterable[object], most: int = 6) -> str:
    names = [str(item) for item in items]
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


@contextmanager
def place(where: str) -> Iterator[None]:
    """Put `where` before the message of any error of ours raised inside."""
    try:
        yield
    except SymsmpError as error:
        raise type(error)(f"{where}: {error}") from None
