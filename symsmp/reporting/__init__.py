"""Documents, plots, tables and code. Each name is imported when first used."""

from symsmp.exports import on_first_use

_HOMES = {"reports": "report", "pictures.plots": "plot plot_diagram", "sweeps": "sweep", "code.exporting": "export"}
__all__, __getattr__, __dir__ = on_first_use(__name__, _HOMES)
