"""Age replacement, the condition-based chain, and the nets of Grabski 2015, chapter 14."""

import numpy as np
import pytest
import sympy as sp
from systems.asking import agree, exactly, holds, near, reread, value
from systems.instances import NET_CHANCES, NET_STAYS, built

from symsmp import Deterministic, Exponential, General, InputError, Uniform, Weibull, systems


def test_age_replacement():
    model = built("age-replacement-profit")
    agree(model.with_values(T=137.48730185), "reward_rate", "71.610469674")
    agree(model.with_values(T=173.55434602), "availability", "0.91310334348")


def test_age_replacement_for_any_laws():
    T, a, b, c = sp.symbols("T a b c")
    model = systems.age_replacement(
        General(), General(), General(), T, income_rate=a, repair_cost_rate=b, service_cost_rate=c
    )
    failed, served = "E(repair)*F[life](T)", "E(service)*(1 - F[life](T))"
    holds(reread(model), "reward_rate", f"(a*m[work] - b*{failed} - c*{served})/(m[work] + {failed} + {served})")


def test_age_replacement_against_simulation():
    rng = np.random.default_rng(10)
    lives, repairs = 10 * rng.weibull(2.5, (30, 5000)), rng.uniform(1, 5, (30, 5000))
    work, failed = np.minimum(lives, 7), lives < 7
    profit, length = 8 * work - np.where(failed, 3 * repairs, 2), work + np.where(failed, repairs, 1)
    model = systems.age_replacement(
        Weibull(shape=2.5, scale=10),
        Uniform(1, 5),
        Deterministic(1),
        7,
        income_rate=8,
        repair_cost_rate=3,
        service_cost_rate=2,
    )
    near(profit.sum(axis=1) / length.sum(axis=1), value(model, "reward_rate", 7))


def test_the_published_chain():
    model = systems.condition_based_maintenance(71, 30)
    assert exactly(model, "availability_step(1)") == sp.Rational(434, 639)
    agree(model, "availability_step(2)", "0.642050834117")
    agree(model, "availability", "0.660792493244")


def test_the_chain_against_simulation():
    rng, levels, threshold = np.random.default_rng(11), 9, 3

    def works_after(steps):
        k = 0
        for _ in range(steps):
            if k > threshold:
                left = np.arange(threshold // 2 + 1)
                k = left[np.searchsorted(np.cumsum(k - left), rng.random() * sum(k - left))]
            elif rng.random() < 0.05 * k:
                return False
            else:
                weights = np.cumsum(np.arange(levels - k, 0, -1))
                k += np.searchsorted(weights, rng.random() * weights[-1])
        return k <= threshold

    model = reread(systems.condition_based_maintenance(levels, threshold, lambda k: sp.Rational(k, 20)))
    near([works_after(4) for _ in range(8000)], value(model, "A(4)"))


def test_duration_of_the_net_with_diagnosis():
    model = built("maintenance-net")
    means = "3.96892577447 4.26892577447 3.71892577447 3.50588229621 3.42213938505 3.22213938505 1.38044278770"
    agree(model, "mttf[#]", f"{means} 0.100000000 4.12213938505")
    squares = "17.8335512174 20.5324066820 15.8890883301 14.2525226196 13.5536135438 12.2147577897 2.27935486414"
    agree(model, "ttf_moment[#](2)", f"{squares} 0.0200000000 18.8346086828")
    deviations = "1.44262934052 1.51943391239 1.43480988780 1.40046847331 1.35741503344 1.35372655031 0.611336710842"
    agree(model, "ttf_std[#]", deviations)
    agree(systems.maintenance_net(NET_CHANCES, [*NET_STAYS[:7], (0.2, 0.1), (0.2, 0.1)]), "mttf", "4.05464006018")


def test_its_income():
    figures = {
        1: ("284.182336715", "79.5134634089"),
        4: ("257.851901933", "78.2733719695"),
        5: ("244.049255430", "77.2083616878"),
        6: ("241.649255430", "77.2013569474"),
        7: ("137.015985109", "35.3422858382"),
        8: ("44.8500000000", "9.21000000000"),
    }
    for start, (mean, deviation) in figures.items():
        model = built("maintenance-net").replace(initial=start)
        agree(model, "final_mean(reward)", mean)
        agree(model, "sqrt(final_var(reward))", deviation)


def test_its_second_set_of_chances_lacks_mass():
    second = NET_CHANCES | {(6, 2): 0.12, (6, 7): 0.75, (7, 8): 0.9, (7, 9): 0.1}
    with pytest.raises(InputError, match=r"state 6: .*0\.01\) is missing"):
        systems.maintenance_net(second, NET_STAYS)
    mended = systems.maintenance_net(second | {(6, 7): 0.76}, NET_STAYS)
    agree(mended, "mttf", "4.49536640909")
    agree(mended, "ttf_std", "2.14183787893")


def test_wheel_change():
    model = built("wheel-change")
    agree(model, "mttf[#]", "0.683424947146 0.563424947146 0.343424947146 0.199788583510 0.0897885835095")
    agree(model, "ttf_std[#]", "0.235979128034 0.232564289751 0.224691230064 0.178478973296 0.161104760665")


def test_a_matrix_may_loop_its_last_state():
    model = systems.maintenance_net(np.array([[0, 1, 0], [0.5, 0, 0.5], [0, 0, 1]]), [(1, 1), (0, 0)])
    assert (model.down, exactly(model, "mttf"), exactly(model, "ttf_var")) == ((3,), 2, 4)


def test_a_net_in_symbols():
    a, b, c = sp.symbols("a b c")
    chances = {(1, 2): 1, (2, 3): 1, (3, 2): 1 - a, (3, 4): a, (4, 5): 1, (5, 2): 1 - b - c, (5, 4): b, (5, 6): c}
    model = reread(systems.maintenance_net(chances, General()))
    holds(model, "mttf", "m[1] + ((1 - b)*(m[2] + m[3])/a + m[4] + m[5])/c")


def test_a_net_against_simulation():
    rng, n = np.random.default_rng(12), 200_000
    rounds = rng.geometric(0.6, n)
    duration = rng.gamma(rounds, 2) + 0.5 * rounds
    income = rng.normal(10 * rounds, 8 * np.sqrt(rounds)) - 3 * rounds
    chances = {"mend -> test": 1, "test -> mend": 0.4, "test -> done": 0.6}
    model = reread(systems.maintenance_net(chances, [Exponential(0.5), (0.5, 0)], {"mend": (10, 8), "test": -3}))
    near(duration**2, value(model, "ttf_moment(2)"))
    near(income, value(model, "final_mean(reward)"))
    near(income**2, value(model, "final_moment(reward, 2)"))
