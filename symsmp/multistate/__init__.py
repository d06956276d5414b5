"""Multi-state systems of independent components, each of which is any model.

    pump = component(model, levels={0: 0, 1: 50, 2: 100})
    plant = series(total(pump, pump.copy()), valve)
    plant.availability(60), plant.reliability(100, time=8760), plant.mean_life(100)

A `System` that stands twice in a structure is one and the same; each bare `Model` is a new component.
"""

from symsmp.multistate.building import component, k_out_of_n, parallel, series, structure, total
from symsmp.multistate.system import System

__all__ = ["System", "component", "k_out_of_n", "parallel", "series", "structure", "total"]
