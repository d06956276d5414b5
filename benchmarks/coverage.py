"""How often the 95% intervals of a fitted model cover the truth: python benchmarks/coverage.py [FACTOR]

Logs are simulated from known models; FACTOR multiplies their number. Each row also gives how often the chi-square test
rejects a true law.
"""

import sys
import warnings

import numpy as np
import sympy as sp

import symsmp
from symsmp import Gamma, HClass, Model, Way

t = sp.Symbol("t")
RATES = {(1, 2): 0.006, (1, 3): 0.002, (2, 1): 0.017, (2, 3): 0.003, (3, 1): 0.17}
GAMMAS = {(1, 2): (1.29, 0.010), (1, 3): (0.74, 0.007), (2, 1): (1.29, 0.027), (2, 3): (1.32, 0.023)}
CHANCES = {(1, 2): 0.75, (1, 3): 0.25, (2, 1): 0.853, (2, 3): 0.147}

MARKOV = (
    Model({arrow: Way(rate=x) for arrow, x in RATES.items()}, down=3, initial=1),
    {f"lambda_{i}_{j}": x for (i, j), x in RATES.items()},
)
RACE = (
    Model({arrow: Way(at=HClass(t**1.5, x / 10)) for arrow, x in RATES.items()}, down=3, initial=1),
    {name: x / 10 for name, x in MARKOV[1].items()} | {"shape": 1.5},
)
ENGINE = (
    Model(
        {arrow: Way(holding=Gamma(shape=k, rate=r), prob=CHANCES[arrow]) for arrow, (k, r) in GAMMAS.items()}
        | {(3, 1): Way(holding=Gamma(shape=1, rate=0.17))},
        down=3,
        initial=1,
    ),
    {f"{role}_{i}_{j}": x for (i, j), pair in GAMMAS.items() for role, x in zip(("shape", "rate"), pair, strict=True)}
    | {f"p_{i}_{j}": p for (i, j), p in CHANCES.items()}
    | {"shape_3": 1, "rate_3": 0.17},
)

# The truth, how it is fitted, the units and the time that each is watched, the bootstrap's resamples, and the logs.
CASES = [
    (MARKOV, "exponential", "likelihood", 1, 4_000, 0, 300),
    (MARKOV, "exponential", "likelihood", 1, 4_000, 39, 100),
    (RACE, "weibull-race", "likelihood", 200, 100, 0, 120),
    (ENGINE, "gamma", "likelihood", 1, 15_000, 0, 150),
    (ENGINE, "gamma", "moments", 1, 40_000, 0, 300),
    (ENGINE, "gamma", "likelihood", 500, 100, 0, 100),
    (ENGINE, "auto", "likelihood", 1, 40_000, 0, 80),
    (ENGINE, "auto", "likelihood", 500, 100, 0, 30),
]


def percent(hits):
    return f"{100 * np.mean(hits):.1f}" if hits else ""


def measure(truth, law, method, units, horizon, bootstrap, logs):
    model, parameters = truth
    stays, own, rejected, covered = [], [], [], {"mttf": [], "availability": []}
    asked = list(covered) if law == "exponential" and not bootstrap else ["mttf"]
    exact = {quantity: symsmp.solve(model, quantity).value for quantity in asked}
    paths = symsmp.sample_paths(model, horizon, runs=units * logs)
    for n in range(logs):
        try:
            fitted = symsmp.fit(paths[n * units : (n + 1) * units], law, method=method, down=3)
            found = {quantity: fitted.interval(quantity, bootstrap=bootstrap, seed=n) for quantity in exact}
        except symsmp.SymsmpError:
            continue
        stays.append((len(fitted.stays), sum(len(fitted.stays.unfinished(i)) for i in fitted.states)))
        for quantity, x in found.items():
            covered[quantity].append(x.low <= exact[quantity] <= x.high)
        if not bootstrap and law != "auto":
            own += [x.low <= parameters[name] <= x.high for name, x in fitted.estimates.items() if name in parameters]
            rejected += [x.test.verdict == "rejected" for x in fitted.holdings if x.test]
    how = law + ", moments" * (method == "moments") + f", bootstrap of {bootstrap}" * bool(bootstrap)
    size = "{:.0f} ({:.0f})".format(*np.mean(stays, axis=0))
    return [how, size, f"{logs} ({logs - len(stays)})", *map(percent, (own, *covered.values(), rejected))]


def main(factor):
    warnings.simplefilter("ignore", symsmp.ModelWarning)
    print("| fit | stays (unfinished) | logs (refused) | parameters | `mttf` | `availability` | law rejected |")
    print("|---" * 7 + "|")
    for *case, logs in CASES:
        print("| " + " | ".join(measure(*case, round(factor * logs))) + " |", flush=True)


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 1)
