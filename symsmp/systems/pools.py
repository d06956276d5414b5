"""Systems of identical units. With exponential laws, the number k of failed ones is a birth-death chain:

    b_k = (units at work) lambda + (spares) idle_rate          d_k = min(k, repairers) mu

`crews` says what becomes of other laws.
"""

from collections.abc import Sequence
from typing import Any

from symsmp.laws import Law
from symsmp.laws.law import Value
from symsmp.model.model import Model
from symsmp.systems.crews import NEVER, Pool
from symsmp.systems.draft import Draft, each, rate, time, whole
from symsmp.systems.phases import plainest


def birth_death(birth_rates: Sequence[Value], death_rates: Value | Sequence[Value], **options: Any) -> Model:
    """States 0..n: entry k of the lists is the rate from k to k + 1, and back. The start is 0, and n is down."""
    births = each(rate, "birth_rates", birth_rates)
    n = len(births)
    draft = Draft(dict.fromkeys(range(n + 1), ""))
    for k, death in enumerate(each(rate, "death_rates", death_rates, n)):
        draft.add(k, k + 1, rate=births[k])
        draft.add(k + 1, k, rate=death)
    return draft.model(options, title="Birth-death chain", down=[n], initial=0)


def k_out_of_n(
    k: int,
    n: int,
    life: Law,
    repair: Law | None = None,
    *,
    repairers: int | None = 1,
    common_rate: Value = 0,
    embedded: bool = False,
    **options: Any,
) -> Model:
    """n units all work, also while the system is down, and k of them are needed.

    `repairers=None` gives each unit its own. At the `common_rate` all units fail at once. A law of repair that
    has no phases needs one repairer, exponential lives and `embedded=True`; A(t) is then approximate.
    """
    n = whole("n", n, 1)
    k = whole("k", k, 1, n)
    pool = _pool(n, n, k, life, repair, repairers, shock_rate=rate("common_rate", common_rate))
    return pool.model(embedded, options, f"{k} out of {n} units")


def common_cause(life: Law, repair: Law | None, common_rate: Value, *, units: int = 2, **options: Any) -> Model:
    """Units in parallel that also fail all at once, at the `common_rate`. Options are those of `k_out_of_n`."""
    options = {"title": "Units in parallel with a common cause of failure", **options}
    return k_out_of_n(1, whole("units", units, 1), life, repair, common_rate=common_rate, **options)


def spare_pool(
    positions: int,
    spares: int,
    life: Law,
    repair: Law | None = None,
    *,
    repairers: int | None = None,
    needed: int | None = None,
    idle_rate: Value = 0,
    swap: Law | None = None,
    embedded: bool = False,
    **options: Any,
) -> Model:
    """A spare takes the place of a failed unit, at once or in the time `swap`, and starts its life then.

    The system is up while `needed` positions are filled, by default all. Each failed unit has a repairer unless
    their number is given. Waiting spares fail at the `idle_rate`. For `embedded` see `k_out_of_n`.
    """
    positions, spares = whole("positions", positions, 1), whole("spares", spares, 0)
    needed = positions if needed is None else whole("needed", needed, 1, positions)
    more = {"idle_rate": rate("idle_rate", idle_rate), "swap": None if swap is None else time("swap", swap)}
    pool = _pool(positions + spares, positions, needed, life, repair, repairers, **more)
    return pool.model(embedded, options, "Pool of spares")


def warm_standby(life: Law, repair: Law | None, idle_rate: Value, *, spares: int = 1, **options: Any) -> Model:
    """One unit works, and its spares fail at the `idle_rate`. Options are those of `spare_pool`; one repairer."""
    options = {"title": "Warm standby", "repairers": 1, **options}
    return spare_pool(1, spares, life, repair, idle_rate=idle_rate, **options)


def _pool(
    units: int, positions: int, needed: int, life: Law, repair: Law | None, repairers: int | None, **more: Any
) -> Pool:
    crew = units if repairers is None else whole("repairers", repairers, 0)
    mending = NEVER if repair is None or crew == 0 else plainest(time("repair", repair))
    return Pool(units, positions, needed, crew, plainest(time("life", life)), mending, **more)
