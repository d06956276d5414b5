"""Worked examples of the literature, against their recomputed values."""

import pytest
import sympy as sp
from pytest import approx
from theory.asking import formula, same, value

import symsmp
from symsmp import Erlang, Exponential, Gamma, General, Model, Way, from_rates
from symsmp.theory import FurryYule, Poisson, chain, compare

R = sp.Rational
lam, mu, alpha, s, t = sp.symbols("lambda mu alpha s t")


@pytest.mark.parametrize(
    ("example", "quantity", "expected"),
    [
        ("two-tasks", "rare_rate", "0.007014374138"),
        ("two-tasks", "shpak_rate", "0.006642667768"),
        ("two-tasks", "1/mttf", "0.007201227469"),
        ("two-tasks", "total_rate([3])", "0.196353"),
        ("two-tasks", "total_rate([5])", "0.00981764"),
        ("two-tasks", "total_rate(up)", "0.915381"),
        ("two-tasks", "passage_to[2](down)", "133.12"),
        ("two-tasks", "prefailure_mean[3](up)", "141.24"),
        ("two-tasks", "1/total_rate(visits[2])", "26.368323289"),
        ("two-tasks", "total_var_rate(visits[2])/total_rate(visits[2])^3", "299.9532514"),
        ("standby-exponential", "1e5*rare_rate", "4.3404171971"),
        ("standby-exponential", "final_mean(up)", "23212.1"),
        ("standby-fixed-repair", "prefailure_mean(up)", "31253.4"),
        ("hospital", "prefailure_mean(up)", "2013.77"),
        ("hospital", "sqrt(prefailure_moment(up, 2) - prefailure_mean(up)^2)", "2013.45"),
        ("cold-standby", "1e5*rare_rate", "1.2389781504"),
        ("cold-standby", "markov(mttf)", "81333.74264"),
        ("random-failure-rate", "random_mttf", "164.873155654"),
        ("random-failure-rate", "random_moment(2)", "35972.2914177"),
        ("random-failure-rate", "random_reliability(100)", "0.73484113180"),
        ("random-failure-rate", "random_reliability(300)", "0.086687952652"),
        ("gamma-engine", "m[1]", "123.178571429"),
        ("gamma-engine", "m[2]", "49.1909661836"),
        ("gamma-engine", "m[3]", "5.88235294118"),
        ("gamma-engine", "markov_means(generator[1,2])", "0.0077519379845"),
        ("gamma-engine", "markov_means(generator[1,3])", "0.00945945945946"),
        ("gamma-engine", "markov_means(generator[2,1])", "0.0209302325581"),
        ("gamma-engine", "markov_means(generator[2,3])", "0.0174242424242"),
        ("gamma-engine", "markov(P[1])", "0.759466536124"),
        ("gamma-engine", "markov(P[2])", "0.227467888262"),
        ("gamma-engine", "markov(P[3])", "0.0130655756142"),
    ],
)
def test_to_the_last_digit(example, quantity, expected):
    unit = 10.0 ** -len(expected.partition(".")[2])
    assert value(example, quantity, digits=14) == approx(float(expected), abs=0.501 * unit, rel=0)


def test_grabski_two_parts_in_series():
    model = from_rates([[0, 0, 0.1], [0, 0, 0.15], [0.02, 0.01, 0]])
    assert [formula(model, f"total_rate([{j}])") for j in range(3)] == [R(3, 19), R(1, 19), R(15, 19)]


def test_grabski_limits_from_mean_stays():
    stay = {i: General(mean=m) for i, m in {1: 10, 2: 5, 3: 2}.items()}
    chances = {(1, 2): 0.4, (1, 3): 0.6, (2, 1): 1, (3, 1): 1}
    model = Model({(i, j): Way(prob=p, holding=stay[i]) for (i, j), p in chances.items()})
    assert [formula(model, f"markov(P[{j}])") for j in (1, 2, 3)] == [R(25, 33), R(5, 33), R(3, 33)]


def test_grabski_alternating_process_is_the_slope_of_its_time_up():
    printed = 0.83333 + sp.exp(-2.1) * (0.16667 * sp.cos(0.6245) + 0.24019 * sp.sin(0.6245))
    assert value("alternating", "total_mean'([1], 2)") == approx(float(printed), abs=1e-5)


def test_grabski_time_to_do_1500_hours_of_work():
    work, rest = General(mean=2.26, std=1.1), General(mean=5.2, std=1.8)
    model = Model({(1, 0): Way(holding=work), (0, 1): Way(holding=rest)}, up=[1], initial=1)
    assert value(model, "1500/total_rate(up)") == approx(4951.33, abs=0.005)
    assert value(model, "sqrt(1500*total_var_rate(up)/total_rate(up)^3)") == approx(80.01, abs=0.005)
    assert value(model, "reach_normal(up, 1500, 4951.33 + 80.01)") == approx(0.8413, abs=1e-4)


def test_grabski_rate_proportional_to_time():
    beta = sp.Symbol("beta")
    model = Model({(0, 1): Way(at="C")}, times={"C": Exponential(beta)})
    assert same(formula(model, "C~(t^2/2)"), 2 * beta / (t**2 + 2 * beta))
    assert same(formula(model, "exp(-E(C)*t^2/2)"), sp.exp(-(t**2) / (2 * beta)))


def test_grabski_random_walk_mean_is_exact():
    assert formula("random-failure-rate", "random_mttf", expand=True) == R(2827080, 17147)


def test_grabski_alternating_failure_rate():
    model = Model({(0, 1): Way(holding=Erlang(2, 0.1)), (1, 0): Way(rate=0.01)}, rewards={1: 0.2}, initial=1)
    transform = (500 * s**2 + 105 * s + 6) / ((5 * s + 1) * (100 * s**2 + 21 * s + 1))
    assert same(formula(model, "random_reliability~(s)"), transform)
    assert (formula(model, "random_mttf"), formula(model, "random_moment(2)")) == (6, 102)
    exponents = (-0.2, -0.13701562119, -0.072984378813)
    for head, weights in {
        "random_reliability": (1.25, -0.49591268449, 0.24591268449),
        "-random_reliability'": (0.25, -0.067947784519, 0.017947784519),
    }.items():
        for x in (0, 3, 40):
            expected = sum(c * sp.exp(r * x) for c, r in zip(weights, exponents, strict=True))
            assert float(formula(model, f"{head}(t)").subs(t, x)) == approx(float(expected), rel=1e-9)


def test_the_long_run_rate_gives_no_bound():
    model = from_rates([[0, 1], [1, 0]], rewards={0: 1}, initial=0)
    assert value(model, "random_reliability(1)") == approx(0.5140366616, abs=1e-10)
    assert value(model, "jensen_bound(1)") < 0.5140366616 < value(model, "small_rate_reliability(1)")
    assert formula(model, "small_rate_reliability(1)") == sp.exp(R(-1, 2))


@pytest.mark.parametrize(
    ("process", "reliability", "mean"),
    [(Poisson(0.1), 0.66986854007, 10.953812144), (FurryYule(0.1), 0.66691117433, 10.912815044)],
)
def test_grabski_failure_rates_that_count_births(process, reliability, mean):
    assert float(process.reliability(5)) == approx(reliability, abs=1e-11)
    assert float(process.mttf()) == approx(mean, abs=1e-9)


def test_notes_weather():
    assert [formula("weather", f"p_step[{j}](2)", "numeric") for j in ("dry", "wet")] == [R(37, 50), R(13, 50)]
    assert [formula("weather", f"pi[{j}]", "numeric") for j in ("dry", "wet")] == [R(5, 7), R(2, 7)]
    assert formula("weather", "p_step[dry](365)", "numeric") == R(5, 7) + R(2, 7) * R(3, 10) ** 365


def test_notes_seat():
    seat = chain([[0.5, 0.5], [0.4, 0.6]], initial=0)
    assert same(formula(seat, "p_step[0](t)"), R(4, 9) + R(5, 9) * R(1, 10) ** t)
    assert [value(seat, f"p_step[0]({n})") for n in range(5)] == [1, 0.5, 0.45, 0.445, 0.4445]
    assert same(formula(seat, "f_step[1](t)"), R(1, 2) ** t)
    assert formula(seat, "pi[0]") == R(4, 9)


@pytest.mark.parametrize(("crews", "weights"), [(3, [1, 3, 3, 1]), (1, [1, 3, 6, 6])])
def test_notes_three_units(crews, weights):
    arrows = {(k, k + 1): Way(rate=(3 - k) * lam) for k in range(3)}
    model = Model(arrows | {(k, k - 1): Way(rate=min(k, crews) * mu) for k in (1, 2, 3)})
    assert all(same(formula(model, f"P[{k}]/P[0]"), w * (lam / mu) ** k) for k, w in enumerate(weights))


def test_notes_one_unit():
    unit, total = from_rates([[0, lam], [mu, 0]], down=[1], initial=0), lam + mu
    up = (mu + lam * sp.exp(-total * t)) / total
    for quantity, expected in {
        "P~[0](s)": (s + mu) / (s * (s + total)),
        "P~[1](s)": lam / (s * (s + total)),
        "P[0](t)": up,
        "jump_frequency(0, 1, t)": lam * up,
        "entry_frequency[0](t)": mu * (1 - up),
        "exit_frequency[0](t)": lam * up,
        "exit_frequency[1]": lam * mu / total,
        "visits[1](t)": lam * mu * t / total + (lam / total) ** 2 * (1 - sp.exp(-total * t)),
    }.items():
        assert same(formula(unit, quantity), expected), quantity


def test_notes_two_units():
    pair, total = from_rates([[0, 2 * lam, 0], [mu, 0, lam], [0, 2 * mu, 0]], down=[2], initial=0), lam + mu
    w0, w1 = ((-3 * lam - mu + sign * sp.sqrt(lam**2 + 6 * lam * mu + mu**2)) / 2 for sign in (1, -1))
    gap = formula(pair, "R(t)") - (w0 * sp.exp(w1 * t) - w1 * sp.exp(w0 * t)) / (w0 - w1)
    assert abs(gap.evalf(30, subs={lam: R(3, 10), mu: R(7, 10), t: 2})) < 1e-25
    for quantity, expected in {
        "generator[1,1]": -total,
        "passage_to([2])": (3 * lam + mu) / (2 * lam**2),
        "jump_frequency(up, down)": 2 * lam**2 * mu / total**2,
        "total_rate(up)": 1 - lam**2 / total**2,
        "mdt": 1 / (2 * mu),
        "passage_probability([1, 2], t)": 1 - sp.exp(-2 * lam * t),
        "jump_frequency([0], [1, 2])": 2 * lam * mu**2 / total**2,
    }.items():
        assert same(formula(pair, quantity), expected), quantity


def test_notes_spares():
    rates = {(1, 3): lam, (2, 1): alpha, (2, 5): lam, (3, 2): mu, (3, 4): alpha, (4, 1): mu, (5, 3): 2 * alpha}
    model = Model({arrow: Way(rate=r) for arrow, r in rates.items()}, up=[1, 2], initial=1)
    weights = alpha * (alpha + lam + mu) / (lam * mu), 1, (alpha + lam) / mu, alpha * (alpha + lam) / mu**2
    assert all(same(formula(model, f"P[{j}]/P[2]"), w) for j, w in enumerate((*weights, lam / (2 * alpha)), 1))
    assert formula(model, "mttf") == 1 / lam
    assert formula(model, "total_rate(up)", "numeric", values={lam: 0.01, mu: 1, alpha: 0.1}) == R(12100, 12271)
    arrows = {(k, k + 1): Way(rate=R(min(2, 4 - k), 100)) for k in range(4)}
    pool = Model(arrows | {(k, k - 1): Way(rate=R(k, 10)) for k in range(1, 5)}, up=[0, 1, 2], initial=0)
    assert (formula(pool, "total_rate(up)"), formula(pool, "passage_to(down)")) == (R(36600, 36641), 3400)


def test_gain_and_bias_of_a_three_level_element():
    rates = {(3, 2): 2, (3, 1): 1, (2, 1): 3, (2, 3): 10, (1, 2): 4, (1, 3): 6}
    model = Model({(i, j): Way(rate=r, bonus=int(j == 1)) for (i, j), r in rates.items()})
    assert [formula(model, f"P[{j}]") * 161 for j in (1, 2, 3)] == [19, 24, 118]
    assert formula(model, "reward_rate") == R(190, 161)
    assert [formula(model, f"total_bias[{i}](reward)") * 25921 for i in (1, 2, 3)] == [-2042, 2949, -271]
    assert value(model, "reward[3](1)", digits=13) == approx(1.16966928281, abs=1e-11)
    output = model.replace(transitions={arrow: Way(rate=r) for arrow, r in rates.items()}, rewards={2: 50, 3: 100})
    assert formula(output, "reward_rate") == R(13000, 161)
    assert formula(output, "passage_to[3]([1])") == R(15, 19)


class TestRudnicki:
    engine = symsmp.example("gamma-engine")
    printed = from_rates([[0, 0.0078, 0.0094], [0.021, 0, 0.017], [0.17, 0, 0]], states=[1, 2, 3], initial=1)

    @pytest.mark.parametrize(
        ("model", "time", "expected"),
        [
            (engine, 10, (0.953942883010, 0.0299528161584, 0.0161043008320)),
            (engine, 100, (0.778364773533, 0.209324951540, 0.0123102749269)),
            (printed, 10, (0.894168565078, 0.0606865663102, 0.0451448686120)),
            (printed, 100, (0.782219951152, 0.158683491523, 0.0590965573257)),
        ],
    )
    def test_state_probabilities(self, model, time, expected):
        assert [value(model, f"P[{j}]({time})") for j in (1, 2, 3)] == approx(expected, rel=1e-9)

    def error(self, quantity):
        return value(self.printed, quantity) / value(self.engine, quantity) - 1

    def test_errors_of_the_printed_rates(self):
        assert [formula(self.printed, f"P[{j}]") * 41379 for j in (1, 2, 3)] == [32300, 6630, 2449]
        limits = [self.error(f"P[{j}]") for j in (1, 2, 3)]
        assert limits == approx([0.0278124849798, -0.295609578475, 3.52981271540], rel=1e-8)
        assert [self.error(f"P[1]({x})") for x in (22, 250.9)] == approx([-0.07846115, 0.02887072], abs=2e-7)
        assert all(self.error(f"P[1]({x})") < 0 for x in (10, 50, 75))

    def test_the_comparison_has_both_rules(self):
        balanced, means = compare(self.engine, "P[3]").rows
        rates = [[0, 0.01 / 1.29, 0.007 / 0.74], [0.027 / 1.29, 0, 0.023 / 1.32], [0.17, 0, 0]]
        assert (balanced.exact, balanced.approximation, balanced.relative_error) == ("0.0130656", "0.0130656", "0")
        assert float(means.approximation) == approx(value(from_rates(rates), "P[2]"), rel=1e-5)

    def test_a_race_is_another_model(self):
        laws = {2: Gamma(shape=1.29, rate=0.01), 3: Gamma(shape=0.74, rate=0.007)}
        race = Model({(1, j): Way(at=law) for j, law in laws.items()})
        assert value(race, "p[1,2]") == approx(0.398651706206, abs=1e-10)
