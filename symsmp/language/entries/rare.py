"""Rare failures."""

from symsmp.analysis import rare
from symsmp.language.table import Quantity

POSITION = 50
QUANTITIES = (
    Quantity(
        head="rare_rate",
        usage="rare_rate",
        doc="L in R(t) ~ exp(-L t), after Pavlov and Ushakov",
        latex=r"\Lambda#",
        dimension=-1,
        value=rare.pavlov_ushakov,
    ),
)
