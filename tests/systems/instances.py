"""Each example file, as its builder gives it."""

from functools import cache

import sympy as sp

import symsmp
from symsmp import Deterministic, Erlang, Exponential, General, Way, Weibull, systems

a, p, T, alpha, lam, mu = sp.symbols("a p T alpha lambda mu")
lambda_A, lambda_B, alpha_A, alpha_B, mu_A, mu_B = sp.symbols("lambda_A lambda_B alpha_A alpha_B mu_A mu_B")
NOTES = 'the lecture notes "Markov Reliability and Availability Analysis"'
HOURS = {"time_unit": "h"}


def family(name, *values):
    """The parameters name_1, name_2, ... with their values."""
    return {sp.Symbol(f"{name}_{n}"): value for n, value in enumerate(values, 1)}


def moments(means, squares):
    pairs = zip(map(sp.Rational, means.split()), map(sp.Rational, squares.split()), strict=True)
    return [(mean, sp.sqrt(square - mean**2)) for mean, square in pairs]


def bands(edges, unit):
    return {n: f"{edges[n - 1]} to {edges[n]} {unit}" for n in range(1, len(edges))}


def three_stages(law, lengths, **options):
    tables = (
        lengths,
        family("lambda", 0.0002, 0.0001, 0.0001),
        family("alpha", 0.001, 0.006, 0.004),
        family("beta", 0.0008, 0.0006, 0.0004),
        family("c", 1.2, 1.4, 1.2),
    )
    values = {x: value for table in tables for x, value in table.items()}
    return systems.multistage(list(map(law, lengths)), *map(list, tables[1:]), parameters=values, **HOURS, **options)


FIXED_LENGTHS = family("d", 8, sp.Rational(50, 3), 5)
SHIP_EDGES = [0, 250, 270, 280, 300, 350, 560, 1270, 3500]
SHIP_CHANCES = [
    [0, 0.68, 0.23, 0.09, 0, 0, 0, 0],
    [0.22, 0, 0.35, 0.39, 0.04, 0, 0, 0],
    [0.32, 0.44, 0, 0.19, 0.05, 0, 0, 0],
    [0.17, 0.26, 0.28, 0, 0.22, 0.07, 0, 0],
    [0.06, 0.03, 0.19, 0.37, 0, 0.28, 0.07, 0],
    [0, 0, 0, 0.25, 0.67, 0, 0.08, 0],
    [0, 0, 0, 0, 0.14, 0.39, 0, 0.47],
    [0, 0, 0, 0, 0, 0, 1, 0],
]
SHIP_STAYS = moments(
    "9.98 8.19 12.12 11.34 20.06 7.98 7.35 14.62", "117.88 104.3 249.6 257.19 444.77 78.33 72.59 363.34"
)
CAR_EDGES = [0, 10, 20, 60, 90, 120, 200]
NET_CHANCES = {
    **{(1, 3): 1, (2, 3): 1, (3, 2): 0.12, (3, 4): 0.42, (3, 5): 0.01, (3, 6): 0.45, (4, 2): 0.08, (4, 6): 0.92},
    **{(5, 6): 1, (6, 2): 0.08, (6, 3): 0.12, (6, 7): 0.8, (7, 8): 0.98, (7, 9): 0.02, (8, 10): 1, (9, 6): 1},
}
NET_STAYS = [
    (0.25, 0.15),
    (0.55, 0.5),
    (0.25, 0.1),
    (0.2, 0.1),
    (0.2, 0.1),
    (1.33, 0.2),
    (1.2, 0.1),
    (0.1, 0.1),
    (0.9, 0.1),
]
NET_INCOMES = [0, 0, (30.6, 7.99), (12.8, 2.13), (2.4, 1.04), (75.2, 15.2), (88.23, 16.96), (44.85, 9.21), 0]
NET_STAGES = (
    "queueing, waiting for parts, gaining access, correct diagnosis, wrong or inconclusive diagnosis, "
    "first stage of repair, second stage of repair, inspection passed, inspection failed, done"
)


def labels(text):
    return dict(enumerate(text.split(", "), 1))


def transport():
    lengths, rates = family("d", 6.5, 11.2, 8.6, 1.5), family("lambda", 2.8e-5, 7.6e-6, 1.4e-6, 2.2e-5)
    return systems.transport(
        list(map(Deterministic, lengths)),
        list(rates),
        parameters=lengths | rates,
        description="After Grabski 2015, section 7.5.3, with the rates as stated there.",
        **HOURS,
    )


def series_renewal():
    failures, repairs = family("lambda", 0.02, 0.01), family("mu", 0.1, 0.15)
    return systems.series_with_renewal(
        list(map(Exponential, failures)),
        list(map(Exponential, repairs)),
        parameters=failures | repairs,
        description="After Grabski 2015, Example 1.5.",
    )


def standby_subsystems():
    failures, repairs = family("lambda", 0.001, 0.002), family("d", 8, 5)
    return systems.standby_subsystems(
        list(map(Exponential, failures)),
        list(map(Deterministic, repairs)),
        switch=a,
        renewal=Erlang(2, mu),
        parameters={a: 0.99, **failures, **repairs, mu: 0.1},
        description="The model is after Grabski 2015; the laws and values are an illustration.",
        **HOURS,
    )


def wear_and_shock():
    wear, shocks = family("beta", 0.04, 0.03, 0.02), family("lambda", 0.004, 0.002, 0.001)
    return systems.wear_and_shock(
        [Erlang(2, beta) for beta in wear],
        list(shocks),
        parameters=wear | shocks,
        description="After Grabski 2015, section 12.3, with the rates of wear that its results belong to. "
        "For level l, make the states below l down.",
    )


def damage_levels():
    rates = family("lambda", 0.001, 0.002, 0.005)
    return systems.damage_from_levels(
        list(map(Exponential, rates)),
        parameters=rates,
        description="Level l has the reliability exp(-lambda_l*t). After Grabski 2015, Theorem 12.2; "
        "the values are an illustration.",
    )


def multitask_weibull():
    def weibulls(*pairs):
        return [Weibull(shape=shape, scale=scale) for shape, scale in pairs]

    return systems.multitask(
        [0.2, 0.4, 0.4],
        weibulls((2, 11.2838), (3, 13.4382), (2, 18.0541)),
        [Exponential(0.0004), Exponential(0.0008), Exponential(0.0006)],
        weibulls((3, 15.6779), (3, 13.4382), (3, 8.95877)),
        renewal=Exponential(0.04),
    )


def valued(name):
    """The values that an example written by hand gives its parameters."""
    given = symsmp.example(name).parameters.items()
    return {key: x.value for key, x in given if not x.is_definition}


BUILT = {
    "standby-subsystems": standby_subsystems,
    "series-renewal": series_renewal,
    "warm-standby": lambda: systems.warm_standby(
        Exponential(lam),
        Exponential(mu),
        sp.Symbol("lambda_s"),
        parameters={lam: 0.001, "lambda_s": 0.0002, mu: 0.1},
        description="An illustration. The waiting unit fails at the rate lambda_s.",
    ),
    "common-cause": lambda: systems.common_cause(
        Exponential(lam),
        Exponential(mu),
        sp.Symbol("lambda_c"),
        parameters={lam: 0.001, "lambda_c": 0.00005, mu: 0.1},
        description="An illustration. Both units fail at once at the rate lambda_c.",
    ),
    "k-out-of-n": lambda: systems.k_out_of_n(
        2,
        3,
        Exponential(lam),
        Exponential(mu),
        parameters={lam: 0.01, mu: 0.5},
        title="Two out of three units, one repairer",
        description=f"After {NOTES}, Example 1.7; the values are an illustration.",
    ),
    "birth-death": lambda: systems.birth_death(
        list(family("b", 1, 1, 1)),
        list(family("d", 1, 1, 1)),
        parameters=family("b", 0.03, 0.02, 0.01) | family("d", 0.5, 0.8, 1),
        description="An illustration.",
    ),
    "spare-pool": lambda: systems.spare_pool(
        2,
        2,
        Exponential(lam),
        Exponential(alpha),
        repairers=None,
        parameters={lam: 0.01, alpha: 0.1},
        title="Two positions and two cold spares",
        description=f"After {NOTES}, Example 1.11; the sizes and values are an illustration.",
    ),
    "spare-swap": lambda: systems.spare_pool(
        1,
        1,
        Exponential(lam),
        Exponential(alpha),
        swap=Exponential(mu),
        repairers=None,
        parameters={lam: 0.01, alpha: 0.1, mu: 1},
        title="A spare that takes time to put in",
        description=f"After {NOTES}, Example 1.11; the values are an illustration.",
    ),
    "condition-based": lambda: systems.condition_based_maintenance(
        6,
        2,
        [0.001, 0.002, 0.005],
        time_unit="step",
        description=f"An illustration of the chain in {NOTES}, Example 1.12, which gives no shock probabilities.",
    ),
    "multistage": lambda: three_stages(
        Exponential,
        family("gamma", 0.125, 0.06, 0.2),
        textbook=True,
        description="After Grabski 2015, section 7.4.1, with the rates as stated there.",
    ),
    "multistage-fixed": lambda: three_stages(
        Deterministic,
        FIXED_LENGTHS,
        title="Multistage operation with stages of fixed length",
        description="After Grabski 2015, section 7.4.2. A whole stage, perturbed or not, is one state, which is exact.",
    ),
    "transport": transport,
    "ship-engine": lambda: systems.load_process(
        SHIP_CHANCES,
        SHIP_STAYS,
        states=bands(SHIP_EDGES, "kW"),
        title="Load of a ship's engine",
        description="After Grabski 2015, section 8.2. The stays are known by two moments.",
    ),
    "car-speed": lambda: systems.random_walk(
        [0.12, 0.25, 0.34, 0.64],
        moments("12 18 126 186 224 140", "196 400 16900 42600 71200 25000"),
        states=bands(CAR_EDGES, "km/h"),
        time_unit="s",
        title="Speed of a car, as a random walk",
        description="After Grabski 2015, section 8.4. The stays are known by two moments.",
    ),
    "damage": lambda: systems.damage(
        {
            (2, 1): Way(holding=Erlang(2, sp.Symbol("gamma")), prob=0.8),
            (2, 0): Way(holding=Erlang(2, sp.Symbol("gamma")), prob=0.2),
            (1, 0): Way(holding=Erlang(2, 0.02)),
        },
        parameters={"gamma": 0.04},
        description="A component of Grabski 2015, Example 13.2, with the gamma that its results belong to. "
        "For level 2, make the states 0 and 1 down.",
    ),
    "wear-and-shock": wear_and_shock,
    "damage-levels": damage_levels,
    "maintenance-net": lambda: systems.maintenance_net(
        NET_CHANCES,
        NET_STAYS,
        NET_INCOMES,
        states=labels(NET_STAGES),
        title="Maintenance net with diagnosis",
        description="After Grabski 2015, section 14.2, which lacks the deviation of stage 4; 0.1 is taken.",
        **HOURS,
    ),
    "wheel-change": lambda: systems.maintenance_net(
        {(1, 2): 1, (2, 3): 1, (3, 2): 0.12, (3, 4): 0.88, (4, 5): 1, (5, 2): 0.06, (5, 4): 0.08, (5, 6): 0.86},
        moments("0.12 0.22 0.1 0.11 0.04", "0.016 0.052 0.012 0.018 0.002"),
        states=labels("waiting, first stage, intermediate check, second stage, final check, done"),
        title="Maintenance net of a wheel change",
        description="After Grabski 2015, section 14.3.2. Its duration is mttf.",
        **HOURS,
    ),
}

# These files name their times as the literature does, so only their kernels equal the builders'.
WRITTEN = {
    "cold-standby": lambda: systems.cold_standby(
        [Exponential(alpha_A), Exponential(alpha_B)],
        [Erlang(2, mu_A), Erlang(2, mu_B)],
        switch=a,
        renewal=Erlang(2, mu),
        first=p,
        causes=True,
        parameters=valued("cold-standby"),
    ),
    "standby-exponential": lambda: systems.cold_standby(
        [Exponential(lambda_A), Exponential(lambda_B)],
        [Exponential(mu_A), Exponential(mu_B)],
        switch=a,
        parameters=valued("standby-exponential"),
    ),
    "standby-fixed-repair": lambda: systems.cold_standby(
        [Erlang(2, alpha_A), Erlang(2, alpha_B)],
        [Deterministic(sp.Symbol("T_A")), Deterministic(sp.Symbol("T_B"))],
        switch=a,
        parameters=valued("standby-fixed-repair"),
    ),
    "hospital": lambda: systems.hospital_supply(
        Exponential(alpha_A),
        Exponential(alpha_B),
        Erlang(2, mu_A),
        switch=a,
        renewal=Erlang(2, mu),
        parameters=valued("hospital"),
    ),
    "multitask-weibull": multitask_weibull,
    "age-replacement-profit": lambda: systems.age_replacement(
        Erlang(2, lam),
        General(mean=20),
        General(mean=5),
        T,
        income_rate=80,
        repair_cost_rate=20,
        service_cost_rate=5,
        parameters=valued("age-replacement-profit"),
    ),
}


@cache
def built(name):
    return (BUILT | WRITTEN)[name]()
