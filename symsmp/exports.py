"""Public names that are imported when first used, so that the command starts quickly."""

from collections.abc import Callable, Iterable, Mapping
from importlib import import_module
from typing import Any


def on_first_use(
    package: str, homes: Mapping[str, str], modules: Iterable[str] = ()
) -> tuple[list[str], Callable[[str], Any], Callable[[], list[str]]]:
    """A package's `__all__`, `__getattr__` and `__dir__`.

    `homes` gives, for each of its modules, the names to take from it. `modules` are public themselves.
    """
    home_of = {name: home for home, names in homes.items() for name in names.split()}
    public = [*home_of, *modules]

    def attribute(name: str) -> Any:
        if name not in public:
            raise AttributeError(f"module '{package}' has no attribute '{name}'")
        module = import_module(f"{package}.{home_of.get(name, name)}")
        return getattr(module, name) if name in home_of else module

    return public, attribute, lambda: sorted(public)
