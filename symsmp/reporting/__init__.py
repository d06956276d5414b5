"""Documents, plots, tables and code. Each name is imported when first used."""

from importlib import import_module
from typing import Any

_HOME_OF = {
    "report": "reports",
    "plot": "plots",
    "plot_diagram": "plots",
    "sweep": "sweeps",
    "export": "exporting",
}
__all__ = list(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return getattr(import_module(f"{__name__}.{_HOME_OF[name]}"), name)
