"""Multistage, transport and multitask operations: the recomputed values of Grabski 2015, chapters 7 and 9."""

import math

import numpy as np
import pytest
import sympy as sp
from systems.asking import agree, holds, near, reread, value
from systems.instances import FIXED_LENGTHS, built, family, three_stages

from symsmp import Deterministic, Erlang, Exponential, General, Uniform, Weibull, solve, systems

lam, alpha, beta, c = sp.symbols("lambda alpha beta c")


def test_exponential_stages():
    model = built("multistage")
    agree(model, "mttf[#]", "6108.4078774 6110.4612537 6110.1452680 6073.4174080 6048.7954649 6099.7684331")
    agree(
        model, "ttf_moment[#](2)/1e7", "7.4589483625 7.4614515626 7.4610743230 7.4161564426 7.3858994430 7.4483919439"
    )
    agree(model, "ttf_std", "6105.4759707")
    agree(model, "R(1000)", "0.84933412242")
    agree(model, "R(5000)", "0.44111316624")
    printed = model.with_values(lambda_3=0.0002)
    agree(printed, "mttf[#]", "5559.6336183 5560.7826756 5558.9419980 5527.9281871 5505.2024963 5552.3080789")
    agree(
        printed, "ttf_moment[#](2)/1e7", "6.1781188388 6.1793907462 6.1773528445 6.1428274535 6.1174001868 6.1699736717"
    )
    agree(printed, "ttf_std", "5556.2273547")


def test_the_terms_of_their_reliability():
    terms = [
        (1.0004852963, -0.00016378780044),
        (-8.3318800168e-4, -0.048421973442),
        (1.4904107696e-5, -0.10575720462),
        (-4.6475918739e-5, -0.17080632204),
        (2 * (1.8973177511e-4 + 5.5151631968e-5j), -0.19337059414 + 0.08578524986j),
    ]
    for time in (3, 20):
        expected = sum(weight * np.exp(root * time) for weight, root in terms).real
        assert value(built("multistage"), f"R({time})") == pytest.approx(expected, abs=1e-10)


def test_with_exponential_stages_both_forms_are_exact():
    whole = three_stages(Exponential, family("gamma", 0.125, 0.06, 0.2))
    agree(whole, "R(1000)", "0.84933412242")


def test_fixed_stages():
    whole = built("multistage-fixed")
    agree(whole, "mttf[#]", "6811.3961157 6814.4553123 6812.8714994")
    agree(whole, "ttf_moment(2)/1e7", "9.2806515650")
    agree(whole, "ttf_std", "6812.5911814")
    textbook = reread(three_stages(Deterministic, FIXED_LENGTHS, textbook=True))
    assert "approximate" in textbook.description
    agree(textbook, "mttf[#]", "6811.3961157 6814.4553123 6812.8714994 6793.1083430 6776.4095648 6806.2089215")
    agree(
        textbook,
        "ttf_moment[#](2)/1e7",
        "9.2802083373 9.2843753971 9.2822183012 9.2552795986 9.2324849910 9.2731384271",
    )
    agree(textbook, "ttf_std", "6812.2658732")


@pytest.mark.parametrize(("textbook", "square"), [(False, "1.1482884819"), (True, "1.1437089383")])
def test_the_case_that_tells_the_forms_apart(textbook, square):
    model = systems.multistage([Deterministic(1)], 1, 2, 1.5, 3, textbook=textbook)
    agree(model, "mttf", "0.78415415862")
    agree(model, "ttf_moment(2)", square)


def test_any_stage():
    whole, textbook = (reread(systems.multistage([General()], lam, alpha, beta, c, textbook=x)) for x in (False, True))
    x, y = "(s + lambda + alpha)", "(c*s + c*beta)"
    holds(whole, "q~[1,1](s)", f"stage_1~{x} + alpha*(stage_1~{y} - stage_1~{x})/({x} - {y})")
    holds(textbook, "mttf", solve(whole, "mttf").formula)
    values = {lam: 1, alpha: 2, beta: 1.5, c: 3, "stage_1": Deterministic(1)}
    agree(whole.with_values(values), "ttf_moment(2)", "1.1482884819")


def simulated_lives(rng, size, stages):
    """A stage is (draw of its work, lambda, alpha, beta, c)."""
    lives, alive = np.zeros(size), np.arange(size)
    while len(alive):
        for work, *rates, stretch in stages:
            needed = work(len(alive))
            failure, perturbation, later = (rng.exponential(1 / (rate or 1e-300), len(alive)) for rate in rates)
            perturbed = perturbation < np.minimum(needed, failure)
            end = np.where(perturbed, perturbation + stretch * (needed - perturbation), needed)
            failure = np.where(perturbed, perturbation + later, failure)
            lives[alive] += np.minimum(end, failure)
            alive = alive[end < failure]
    return lives


def test_whole_stages_against_simulation():
    rng = np.random.default_rng(5)
    stages = [
        (lambda n: rng.uniform(1, 2, n), 0.1, 1, 0.4, 2),
        (lambda n: rng.gamma(2, 0.5, n), 0.5, 0.5, 1, 1),  # here the two exponents of the transform coincide
        (lambda n: np.ones(n), 0.3, 0, 9, 5),
        (lambda n: np.ones(n), 0, 1, 0, 1.5),
    ]
    model = systems.multistage(
        [Uniform(1, 2), Erlang(2, 2), *[Deterministic(1)] * 2], *list(zip(*stages, strict=True))[1:]
    )
    lives = simulated_lives(rng, 400_000, stages)
    near(lives, value(model, "mttf"))
    near(lives**2, value(model, "ttf_moment(2)"))
    near(lives > 4.5, value(model, "R(4.5)"))


def test_a_weibull_stage_against_simulation():
    rng = np.random.default_rng(6)
    model = reread(systems.multistage([Weibull(shape=1.5, scale=1)], 0.2, 2, 1.5, 3, renewal=Deterministic(2)))
    near(
        simulated_lives(rng, 200_000, [(lambda n: rng.weibull(1.5, n), 0.2, 2, 1.5, 3)]),
        mttf := value(model, "mttf", 7),
    )
    assert value(model, "availability", 7) == pytest.approx(mttf / (mttf + 2))


def test_transport():
    model = built("transport")
    agree(model, "mttf[#]", "89051.896371 89061.604700 89057.985469 89050.457682")
    agree(model, "ttf_moment[#](2)/1e9", "15.861370602 15.863099791 15.862455091 15.861114335")
    agree(model, "ttf_std", "89056.893921")
    printed = model.with_values(lambda_2=7.6e-5, lambda_3=1.4e-5)
    agree(printed, "mttf[#]", "23426.546096 23424.309524 23433.052016 23427.273008")
    agree(printed, "ttf_moment[#](2)/1e9", "1.0976874547 1.0975826938 1.0979923281 1.0977215112")
    agree(printed, "ttf_std", "23428.281899")
    hazard = 2 * 6.5 * 2.8e-5 + (11.2 + 5.7) * 7.6e-6 + 8.6 * 1.4e-6 + 1.5 * 2.2e-5
    assert value(model, "R(40)") == pytest.approx(math.exp(-hazard), rel=1e-12)


def test_multitask():
    model = built("multitask-weibull")
    agree(model, "p[#,7]", "0.0039898373585 0.0095480690527 0.0095416271045")
    for k, (mean, square) in enumerate(
        [("9.9890849928", "127.06977210"), ("11.984824494", "162.64639228"), ("15.958126202", "324.39005892")], 1
    ):
        agree(model, f"m[{k},{k + 3}]", mean)
        agree(model, f"E(T[{k},{k + 3}]^2)", square)
    agree(model, "m[#,7]", "6.3569578619 6.7755850653 10.150483504")
    agree(model, "E(T[#,7]^2)", "63.500192378 67.128954794 161.98269677")
    agree(model, "m[#]", "9.9745933963 11.935086316 15.902711841 14.000043484 12.000037272 7.9999980589 25.000000")
    agree(model, "E(T[#]^2)", "126.81613982 161.73438519 322.84042843 221.89167710 163.02245665 72.453939926 1250.0000")
    agree(model, "pi[#]", "0.100000000 0.200000000 0.200000000 0.09960101626 0.1980903862 0.1980916746 0.004216922967")
    agree(
        model, "P[#]", "0.08293717571 0.1984767322 0.2644570969 0.1159437106 0.1976514636 0.1317680582 0.008765762854"
    )
    agree(model, "availability", "0.99123423715")
    agree(model, "mttf[#]", "2839.6445470 2823.8331653 2823.8572072 2841.0051019 2839.0050957 2835.0050565")
    agree(
        model, "ttf_moment[#](2)/1e7", "1.6083435433 1.5993643161 1.5993636855 1.6090977372 1.6079610448 1.6056903617"
    )
    agree(model, "mttf", "2827.0050584")
    agree(model, "ttf_moment(2)", "1.6011599093e7")
    agree(model, "ttf_std", "2831.8971543")
    agree(model, "shpak_rate", "0.00035140950011")


def test_multitask_for_any_laws():
    a = sp.Symbol("a")
    model = reread(
        systems.multitask([a, 1 - a], General(), [General(), Exponential(lam)], General(), renewal=General())
    )
    cycle = "a*(m[1] + p[1,3]*E(service_1)) + (1 - a)*(m[2] + p[2,4]*E(service_2))"
    holds(model, "mttf", f"({cycle})/(a*(1 - p[1,3]) + (1 - a)*(1 - p[2,4]))")


def test_multitask_against_simulation():
    rng = np.random.default_rng(7)

    def life():
        now = 0.0
        while True:
            k = int(rng.random() >= 0.3)
            task, failure = [2, rng.uniform(0, 2)][k], [rng.gamma(2, 2), rng.exponential(3)][k]
            if failure < task:
                return now + failure
            now += task + [1, 0.5][k]

    tasks, lives = [Deterministic(2), Uniform(0, 2)], [Erlang(2, 0.5), Exponential(sp.Rational(1, 3))]
    model = systems.multitask([0.3, 0.7], tasks, lives, [Deterministic(1), Deterministic(0.5)])
    near([life() for _ in range(10_000)], value(model, "mttf"))
