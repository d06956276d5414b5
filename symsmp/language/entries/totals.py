"""Rewards, times in a set of states, and counts of entries."""

from symsmp.analysis import rewards
from symsmp.analysis.earnings import entries
from symsmp.analysis.earnings import rewards as own
from symsmp.language.table import Quantity

POSITION = 40
QUANTITIES = (
    Quantity(
        head="reward",
        usage="reward(t)  reward[i](t)  reward~(s)",
        doc="expected reward up to t",
        latex=r"V#",
        dimension=None,
        transform=lambda p, z, *i: rewards.moment_transform(own(p), 1, z, *i),
    ),
    Quantity(
        head="reward_rate",
        usage="reward_rate",
        doc="reward per unit time in the long run (the gain)",
        latex=r"\mathrm{reward\_rate}#",
        dimension=None,
        value=lambda p, *i: rewards.rate(own(p), *i),
    ),
    Quantity(
        head="visits",
        usage="visits[j](t)  visits[i,j](t)",
        doc="expected number of entries into j up to t (from i); the start is none",
        latex=r"\mathrm{visits}#",
        indices=(1, 2),
        transform=lambda p, z, *i: rewards.moment_transform(entries(p, i[-1]), 1, z, *i[:-1]),
    ),
)
