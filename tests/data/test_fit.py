"""From a log to a model: worked values, simulate-then-fit, intervals and the command."""

import json
import pickle

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from scipy import optimize, special, stats

import symsmp
from symsmp import Gamma, HClass, ModelWarning, NoResultError, Way, Weibull, fit, sample_paths, solve

pytestmark = pytest.mark.filterwarnings("ignore::symsmp.errors.ModelWarning")

HEADER = ("from", "to", "duration")
PATHS = [(1, 2, 1), (2, 1, 2), (1, 3, 0.5), (3, 1, 1), (1, None, 1.5), (1, 2, 2), (2, 3, 1), (3, 1, 2), (1, None, 1)]
t = sp.Symbol("t")


def values(model):
    return {name: x.value for name, x in model.estimates.items()}


def assert_recovers(model, truth):
    assert model.estimates.keys() == truth.keys()
    for name, x in model.estimates.items():
        assert abs(x.value - truth[name]) < 3.5 * x.standard_error < 0.35 * truth[name], name


def test_the_worked_race_with_and_without_censoring():
    names = ["lambda_1_2", "lambda_1_3", "lambda_2_1", "lambda_2_3", "lambda_3_1"]
    completed = [row for row in PATHS if row[1]]
    for rows, first in ((completed, ["8/21", "4/21"]), (PATHS, ["4/17", "2/17"])):
        for law, shape in (("rayleigh", None), ("weibull-race", 2), (HClass(t**2), None)):
            model = fit([HEADER, *rows], law, shape=shape)
            assert [str(model.parameters[name].value) for name in names] == [*first, "1/5", "1/5", "2/5"]
    assert solve(model, "p[1,2]").value == approx(2 / 3)


def test_rates_are_jumps_over_time():
    model = fit([HEADER, *[("up", "down", 100)] * 5, ("up", None, 500), ("down", "up", 4)], down="down")
    rate = model.estimates["lambda_up_down"]
    assert (rate.value, rate.low, rate.high) == approx((0.005, 0.00162348639012, 0.0116683320793), rel=1e-10)
    mttf = model.interval("mttf")
    assert (mttf.value, mttf.standard_error) == approx((200, 200 / np.sqrt(5)))
    assert mttf.high == approx(200 * np.exp(1.95996398454 / np.sqrt(5)))
    chance, rest = model.interval("availability"), model.interval("1 - availability")
    assert (chance.low, chance.high) == approx((1 - rest.high, 1 - rest.low)) and chance.high < 1


def load_log(percentages, means, seconds):
    """A log with exactly these jump shares and moments."""
    rows = [HEADER]
    for i, (row, mean, second) in enumerate(zip(percentages, means, seconds, strict=True), 1):
        d = np.sqrt(second - mean**2)
        lengths = [mean - d / 2] * 4 + [mean + 2 * d]
        rows += [(i, j, x) for j, count in enumerate(row, 1) for x in lengths * count]
    return fit(rows, "weibull", method="moments", pooled=True)


def test_the_load_spectrum_of_the_ship_engine():
    """Grabski (2015), section 8.2, recomputed."""
    percentages = [[0, 68, 23, 9], [22, 0, 35, 39, 4], [32, 44, 0, 19, 5], [17, 26, 28, 0, 22, 7]]
    percentages += [[6, 3, 19, 37, 0, 28, 7], [0, 0, 0, 25, 67, 0, 8], [0, 0, 0, 0, 14, 39, 0, 47], [0] * 6 + [100]]
    means = [9.98, 8.19, 12.12, 11.34, 20.06, 7.98, 7.35, 14.62]
    model = load_log(percentages, means, [117.88, 104.30, 249.60, 257.19, 444.77, 78.33, 72.59, 363.34])
    assert (values(model)["shape_5"], values(model)["scale_5"]) == approx((3.404027488, 22.32766322), rel=1e-9)
    found = [solve(model, quantity, "numeric").value for quantity in ("pi[1]", "pi[8]", "P[1]", "P[5]", "P[8]")]
    assert found == approx([0.1605055227, 0.009904228974, 0.1437364789, 0.1827602467, 0.01299315218], rel=1e-8)


def test_the_passage_times_of_the_car():
    """Grabski (2015), section 8.4, recomputed."""
    percentages = [[0, 100], *([0] * k + [a, 0, 100 - a] for k, a in enumerate((12, 25, 34, 64))), [0] * 4 + [100]]
    model = load_log(percentages, [12, 18, 126, 186, 224, 140], [196, 400, 16900, 42600, 71200, 25000])
    found = [
        solve(model, x, "numeric").value for x in ("P[6]", "passage[1,4]", "passage[4,4]", "passage_moment[4,4](2)")
    ]
    assert found == approx([0.09832601983, 209.45454545, 528.59863636, 406176.43884], rel=1e-8)


def test_short_windows_need_the_unfinished_stays():
    truth = {(1, 2): 0.6, (1, 3): 0.4, (2, 1): 2, (3, 1): 1}
    race = symsmp.Model({arrow: Way(at=HClass(t**2, x)) for arrow, x in truth.items()}, initial=1)
    paths, named = sample_paths(race, 2, runs=5000, seed=1), {f"lambda_{i}_{j}": x for (i, j), x in truth.items()}
    assert_recovers(fit(paths, "rayleigh"), named)
    assert_recovers(fit(paths, "weibull-race"), named | {"shape": 2})
    stays = fit(paths).stays
    completed = [(i, j, x) for i, j in truth for x in stays.durations(i, j)]
    biased = values(fit([HEADER, *completed], "rayleigh"))
    assert [biased[name] for name in named] == approx([0.744, 0.499, 2.655, 1.738], rel=0.06)


def test_a_profiled_shape_agrees_with_the_full_likelihood():
    x = Weibull(shape=1.7, scale=4e5).sample(80, seed=2)
    rows = [HEADER, *((1, 2 if y < 5e5 else None, min(y, 5e5)) for y in x)]
    race, direct = fit(rows, "weibull-race", down=2), fit(rows, "weibull", down=2)
    assert values(race)["shape_1"] == approx(values(direct)["shape_1"], rel=1e-6)
    assert race.holdings[0].aic == approx(direct.holdings[0].aic)
    for quantity in ("mttf", "R(300000)"):
        a, b = race.interval(quantity), direct.interval(quantity)
        assert (a.value, a.standard_error) == approx((b.value, b.standard_error), rel=1e-3)


def test_a_gompertz_race_is_recovered_and_not_forced():
    model = symsmp.Model({(1, j): Way(at=symsmp.Gompertz(a=a, b=0.5)) for j, a in ((2, 0.1), (3, 0.05))}, initial=1)
    found = fit(sample_paths(model, 5, runs=4000, seed=3), "gompertz")
    assert_recovers(found, {"lambda_1_2": 0.2, "lambda_1_3": 0.1, "shape_1": 0.5})
    with pytest.raises(NoResultError, match="no maximum"):
        fit([HEADER, *((1, 2, x) for x in Weibull(shape=0.5, scale=1).sample(200))], "gompertz")


@pytest.fixture(scope="module")
def windows():
    """Short and long stays compete, and a window cuts off far more of the long ones."""
    ways = {
        (1, 2): Way(holding=Gamma(shape=2, rate=2), prob=0.4),
        (1, 3): Way(holding=Gamma(shape=4, rate=1), prob=0.6),
    }
    return sample_paths(symsmp.Model(ways, initial=1), 5, runs=4000, seed=4)


def test_unfinished_stays_have_an_unknown_target(windows):
    model = fit(windows, "gamma")
    truth = {"shape_1_2": 2, "rate_1_2": 2, "shape_1_3": 4, "rate_1_3": 1, "p_1_2": 0.4, "p_1_3": 0.6}
    assert_recovers(model, truth)
    x, y, cut = model.stays.durations(1, 2), model.stays.durations(1, 3), len(model.stays.unfinished(1))

    def loss(v):
        first, second = (v[0], 0, 1 / v[1]), (v[2], 0, 1 / v[3])
        done = np.sum(np.log(v[4]) + stats.gamma.logpdf(x, *first)) + np.sum(
            np.log(1 - v[4]) + stats.gamma.logpdf(y, *second)
        )
        return -done - cut * np.log(1 - v[4] * stats.gamma.cdf(5, *first) - (1 - v[4]) * stats.gamma.cdf(5, *second))

    names = list(truth)[:5]
    best = optimize.minimize(loss, [2, 2, 4, 1, 0.4], method="Nelder-Mead", options={"xatol": 1e-6})
    assert [values(model)[name] for name in names] == approx(best.x, rel=1e-4)
    assert model.holdings[0].aic == approx(10 + 2 * best.fun)
    hessian = optimize.approx_fprime(best.x, lambda v: optimize.approx_fprime(v, loss, 1e-4), 1e-4)
    errors = np.sqrt(np.diag(np.linalg.inv(hessian)))
    assert [model.estimates[name].standard_error for name in names] == approx(errors, rel=0.01)


def test_intervals_follow_a_bent_likelihood():
    """A few failures among 200 units. Each end is where the profile of scipy's likelihood has fallen by z^2/2."""
    x = Weibull(shape=2, scale=500).sample(200, seed=1)
    done, cut = x[x < 100], np.sum(x >= 100)
    model = fit([HEADER, *((1, 2, y) for y in done), *[(1, None, 100)] * cut], "weibull", down=2)

    def profile(scale_of):
        def loss(k):
            return -stats.weibull_min.logpdf(done, k, 0, scale_of(k)).sum() + cut * (100 / scale_of(k)) ** k

        return optimize.minimize_scalar(loss, bounds=(0.3, 9)).fun

    scale, mttf = model.estimates["scale_1"], model.interval("mttf")
    top = profile(lambda k: scale.value)
    found = [profile(lambda k, y=y: y) for y in (scale.low, scale.high)]
    found += [profile(lambda k, y=y: y / special.gamma(1 + 1 / k)) for y in (mttf.low, mttf.high)]
    assert [2 * (y - top) for y in found] == approx([3.8415] * 4, rel=0.02)


def test_an_interval_keeps_to_the_range_of_its_quantity():
    rows = [HEADER, ("up", "down", 100), ("down", "up", 4), ("up", "down", 300), ("down", "up", 1)]
    model = fit(rows, down="down")
    rate = np.exp(1.95996398454 / np.sqrt(2) * np.array([1, -1])) / 200
    for quantity, ends in [
        ("mttf/24", 1 / rate / 24),
        ("100*R(10)", 100 * np.exp(-10 * rate)),
        ("R(80000)", np.exp(-80000 * rate)),
        ("x - 300 where x = mttf", 1 / rate - 300),
    ]:
        found = model.interval(quantity)
        assert (found.low, found.high) == approx(ends, rel=1e-6, abs=0)


def test_auto_tells_arrows_apart_only_where_they_differ(windows):
    chosen = fit(windows, "auto")
    assert sorted(x.targets for x in chosen.holdings) == [(2,), (3,)] and "too narrow" in chosen.description
    rows = [HEADER, *((1, j, x) for j, n in ((2, 300), (3, 100)) for x in stats.expon.ppf((np.arange(n) + 0.5) / n))]
    assert fit(rows, "auto") == fit(rows)
    assert fit(rows, method="moments").holdings[0].aic == approx(fit(rows).holdings[0].aic)


def test_a_fixed_time_is_recognised():
    lives = Weibull(shape=3, scale=9).sample(300)
    rows = [HEADER, *((1, 2, x) if x < 10 else (1, 3, 10) for x in lives), (1, None, 4), *[(3, 1, 0.5)] * 6]
    model = fit(rows, "auto")
    assert (values(model)["d_1_3"], values(model)["d_3"]) == (10, 0.5)


@pytest.fixture(scope="module")
def engine():
    return symsmp.data.read_log(sample_paths(symsmp.example("gamma-engine"), 60_000, seed=6))


@pytest.mark.parametrize(("law", "method"), [("gamma", "likelihood"), ("weibull", "moments"), ("erlang", "likelihood")])
def test_derivatives_and_the_bootstrap_agree(engine, law, method):
    model = fit(engine, law, method=method, down=3)
    delta, resampled = model.interval("mttf"), model.interval("mttf", bootstrap=60, seed=1)
    assert delta.low < solve(symsmp.example("gamma-engine"), "mttf").value < delta.high
    assert resampled.standard_error == approx(delta.standard_error, rel=0.25)
    assert resampled.low < delta.value < resampled.high


def test_a_fitted_model_is_a_model(engine):
    model = fit(engine, "lognormal", down=3, laws={3: "rayleigh"})
    assert solve(symsmp.loads(symsmp.dumps(model)), "mtbf").value == solve(model, "mtbf").value
    assert solve(model, "p[1,2] + p[1,3]", values={"p_1_3": 0.1}).value == 1
    markov = fit(engine, down=3)
    twin = pickle.loads(pickle.dumps(markov))
    assert twin.interval("mttf", bootstrap=40, seed=2) == markov.interval("mttf", bootstrap=40, seed=2)
    assert pickle.loads(pickle.dumps(model)).estimates == model.estimates


def test_too_little_data_gets_a_message():
    rows = [HEADER, *((1, 2, x) for x in range(1, 9)), (1, 3, 2), (2, 1, 1), (3, None, 50)]
    with pytest.raises(NoResultError, match="state 2: too little data"):
        fit(rows, "weibull")
    with pytest.warns(ModelWarning) as caught:
        model = fit(rows, "weibull", laws={2: "exponential"}, down=2)
    said = " ".join(str(x.message) for x in caught)
    assert "share one" in said and "state 3 is never seen to be left" in said and "state 2: too little" in said
    with pytest.warns(ModelWarning, match="state 2: too little data, so no law is chosen"):
        assert "lambda_2_1" in fit(rows, "auto").estimates
    with pytest.raises(NoResultError, match="infinite"):
        model.interval("mttf")
    with pytest.raises(NoResultError, match="state 2.*length 0"):
        fit([HEADER, (1, 2, 3), (2, 1, 0)])


def test_the_start_is_that_of_the_units():
    rows = [("unit", "time", "state"), (1, 0, "a"), (2, 0, "a"), (3, 0, "b"), (1, 1, "b"), (3, 2, "a")]
    assert dict(fit(rows, until=3).initial) == {"a": sp.Rational(2, 3), "b": sp.Rational(1, 3)}
    assert dict(fit([HEADER, ("b", "a", 1), ("a", "b", 2)], down="B").initial) == {"a": 1}


NAMES = ["w pełni sprawny", "wear & 100% {tear}", 'a "b", c\\d', "работа", "отказ"]


@pytest.fixture
def log(tmp_path):
    rng = np.random.default_rng(7)
    cells = [f'"{name.replace(chr(34), 2 * chr(34))}"' for name in NAMES]
    rows = [f"{cells[i]},{cells[j]},{rng.gamma(2, 3)}" for i in range(4) for j in range(5) if i != j for _ in range(7)]
    (tmp_path / "log.csv").write_text("\n".join(["from,to,duration", *rows]), encoding="utf-8")
    return tmp_path / "log.csv"


@pytest.mark.parametrize("options", [[], ["--law", "gamma", "--pooled", "--down", NAMES[4]]])
def test_the_file_goes_to_solve_and_report(cli, log, options):
    path = log.with_name("model.toml")
    assert cli("fit", log, "-o", path, *options).status == 0
    model = symsmp.load(path)
    assert set(model.states) == set(NAMES) and all(name.isascii() for name in model.parameters)
    assert json.loads(cli("solve", path, 'p["w pełni sprawny", отказ]', "--json").out)[0]["value"] == "0.25"
    assert cli("solve", path).status == 0
    assert cli("report", path, "-o", log.with_name("report.tex")).status == 0
    assert "100% {tear}" not in log.with_name("report.tex").read_text(encoding="utf-8")


def test_the_command(cli, log):
    found = json.loads(
        cli("fit", log, "--up", NAMES[2], "--up", f"{NAMES[0]},работа", "--interval", "mttf", "--json").out
    )
    model = symsmp.loads(found["model"])
    assert set(model.down) == {NAMES[1], NAMES[4]}
    assert found["intervals"]["mttf"]["value"] == approx(solve(model, "mttf").value)
    assert symsmp.loads(cli("fit", log).out).transitions == model.transitions
    before = log.read_bytes()
    for options, message in [
        (["-o", log], "the log itself"),
        (["--down", "отка"], "did you mean 'отказ'"),
        (["--law", "weibul"], "did you mean 'weibull'"),
        (["--confidence", "95"], "between 0 and 1"),
        (["--until", "9"], "is for events"),
        (["--shape", "2"], "weibull-race"),
    ]:
        run = cli("fit", log, *options)
        assert run.status == 2 and message in run.err
    assert log.read_bytes() == before
