"""Load processes: the recomputed values of Grabski 2015, chapter 8."""

import random

import numpy as np
import pytest
import sympy as sp
from systems.asking import agree, exactly, holds, near, reread, value
from systems.instances import CAR_EDGES, SHIP_CHANCES, SHIP_EDGES, SHIP_STAYS, built

from symsmp import Deterministic, Exponential, General, Scaled, Weibull, systems

SHIP_SHARES = (
    "0.1437364789 0.1860833041 0.2189314857 0.2052451947 0.1827602467 0.03635199922 0.01389813844 0.01299315218"
)
CAR_SHARES = "0.0003508418916 0.004385523644 0.1080593026 0.3518737795 0.4370045326 0.09832601983"


def test_ship_engine():
    model = built("ship-engine")
    agree(
        model, "pi[#]", "0.1605055227 0.2532077691 0.2013071147 0.2017035135 0.1015323240 0.05076669942 0.02107282760"
    )
    agree(model, "pi[8]", "0.009904228974")
    agree(model, "P[#]", SHIP_SHARES)


def test_a_faster_bench_test_has_the_same_spectrum():
    model = reread(systems.load_process(SHIP_CHANCES, [Scaled(General(mean=mean), 0.2) for mean, _ in SHIP_STAYS]))
    agree(model, "m[#]", "1.9960 1.6380 2.4240 2.2680 4.0120 1.5960 1.4700 2.9240")
    agree(model, "P[#]", SHIP_SHARES)


def test_car_speed():
    model = built("car-speed")
    agree(model, "P[#]", CAR_SHARES)
    agree(model, "passage[#,4]", "209.45454545 197.45454545 175.36363636 528.59863636 428.750000 568.750000")
    squares = "55346.170799 50411.261708 41942.451791 406176.43884 336165.62500 481215.62500"
    agree(model, "passage_moment[#,4](2)", squares)
    deviations = "107.12125927 106.87826808 105.78301769 356.03359458 390.30637005 397.16377289"
    agree(model, "sqrt(passage_moment[#,4](2) - passage[#,4]^2)", deviations)
    agree(model, "total_rate(visits[4])", "0.0018917945133")
    agree(model, "total_bias(visits[4])", "0.33058472295")
    agree(model, "sqrt(total_var_rate(visits[4]))", "0.029295567904")
    agree(model, "21600*total_rate(visits[4]) + total_bias(visits[4])", "41.193346210")


@pytest.mark.parametrize(
    ("name", "edges", "shares"), [("ship-engine", SHIP_EDGES, SHIP_SHARES), ("car-speed", CAR_EDGES, CAR_SHARES)]
)
def test_spectra(name, edges, shares):
    bands = list(systems.load_spectrum(built(name), edges).values())
    assert [float(band.share) for band in bands] == pytest.approx(list(map(float, shares.split())), rel=1e-9)
    assert sum(band.density * (band.high - band.low) for band in bands) == 1


def test_a_spectrum_in_symbols():
    a, x, y = sp.symbols("a x y")
    bands = systems.load_spectrum(systems.random_walk([a], [Deterministic(x), (y, None), (1, 0)]), [0, 1, 3, 4])
    assert sp.cancel(bands[2].density - y / (a * x + y + 1 - a) / 2) == 0
    holds(reread(systems.random_walk([], General())), "P[1]", "E(stay_1)/(E(stay_1) + E(stay_2))")


@pytest.mark.parametrize("seed", range(3))
def test_random_walk_products(seed):
    rng = random.Random(seed)
    r = rng.randint(3, 25)
    down = [0, *(sp.Rational(rng.randint(1, 9), 10) for _ in range(r - 2)), 1]
    means = [rng.randint(1, 9) for _ in range(r)]
    rho = [sp.S.One]
    for k in range(1, r):
        rho.append(rho[-1] * (1 - down[k - 1]) / down[k])
    model, k = systems.random_walk(down[1:-1], [(mean, 1) for mean in means]), rng.randrange(r - 1)
    weights = [x * mean for x, mean in zip(rho, means, strict=True)]
    assert exactly(model, f"passage[{k + 1},{k + 1}]") == sum(weights) / rho[k]
    assert exactly(model, f"passage[{k + 1},{k + 2}]") == sum(weights[: k + 1]) / (rho[k] * (1 - down[k]))


def test_consumption_against_simulation():
    rng = np.random.default_rng(8)
    chances = {("idle", "half load"): 1, ("half load", "idle"): 0.4, ("half load", "full"): 0.6, ("full", "idle"): 1}
    stays = {"full": Weibull(shape=2, scale=3), "idle": Exponential(1), "half load": Deterministic(2)}
    model = reread(systems.load_process(chances, stays, rewards={"idle": 1, "half load": 4, "full": 9}))
    idle, full = rng.exponential(1, (30, 3000)), 3 * rng.weibull(2, (30, 3000)) * (rng.random((30, 3000)) < 0.6)
    near((idle + 8 + 9 * full).sum(axis=1) / (idle + 2 + full).sum(axis=1), value(model, "reward_rate"))
