"""Random models, and two solvers that share no code with symsmp: phase expansion, and collocation in time."""

import itertools
from dataclasses import dataclass, field

import numpy as np
from scipy import stats
from scipy.linalg import expm


@dataclass
class Blueprint:
    """For each state, its clocks by name and its ways as (target, clock, prob, after, before)."""

    clocks: list = field(default_factory=list)
    ways: list = field(default_factory=list)
    racing: list = field(default_factory=list)

    def toml(self):
        lines = [f"down = [{len(self.ways) - 1}]", "initial = 0", "[times]"]
        lines += [f'{name}{i} = "{law[0]}"' for i, own in enumerate(self.clocks) for name, law in own.items()]
        lines.append("[transitions]")
        for i, ways in enumerate(self.ways):
            for j in sorted({way[0] for way in ways}):
                written = [
                    f'{{ {"at" if self.racing[i] else "holding"} = "{clock}{i}", prob = {prob}'
                    + (f', after = "{after}{i}"' if after else "")
                    + (f', before = "{before}{i}"' if before else "")
                    + " }"
                    for target, clock, prob, after, before in ways
                    if target == j
                ]
                lines.append(f'"{i} -> {j}" = [{", ".join(written)}]')
        return "\n".join(lines)


def random_blueprint(rng, law, most_states=4):
    """`law(rng, fixed_allowed)` gives (text, description). State i can always go on to i + 1."""
    plan, n = Blueprint(), rng.randint(2, most_states)
    for i in range(n):
        onward, kind = (i + 1) % n, rng.choice(["holding", "race", "side"])
        a, b, p = rng.randrange(n), rng.randrange(n), rng.randint(1, 9)
        first = law(rng, True)
        clocks = {"x": first, "y": law(rng, kind == "holding" or not isinstance(first[1], float))}
        ways = [(onward, "x", p / 10, None, None)]
        if kind == "holding":
            ways.append((a, "y", (10 - p) / 10, None, None))
        else:
            ways.append((onward, "y", 1, None, None))
            if kind == "side":
                clocks["z"] = law(rng, True)
                ways += [(a, "x", (10 - p) / 10, "z", None), (b, "x", (10 - p) / 10, None, "z")]
            else:
                ways.append((a, "x", (10 - p) / 10, None, None))
        plan.clocks.append(clocks)
        plan.ways.append(ways)
        plan.racing.append(kind != "holding")
    return plan


def erlang_law(rng, fixed_allowed):
    k, rate = rng.randint(1, 3), rng.randint(2, 30) / 10
    return (f"Exponential({rate})" if k == 1 else f"Erlang({k}, {rate})"), (k, rate)


class PhaseExpansion:
    """The Markov chain on (state, phase of each clock). A side clock that has rung stays in a last phase."""

    def __init__(self, plan):
        phases = []
        for i, clocks in enumerate(plan.clocks):
            if plan.racing[i]:
                ranges = [range(law[1][0] + (name == "z")) for name, law in clocks.items()]
                phases += [(i, *zip(clocks, point, strict=True)) for point in itertools.product(*ranges)]
            else:
                phases += [(i, (name, k)) for name, law in clocks.items() for k in range(law[1][0])]
        index = {phase: n for n, phase in enumerate(phases)}

        def entry(j):
            vector = np.zeros(len(phases))
            if plan.racing[j]:
                vector[index[(j, *((name, 0) for name in plan.clocks[j]))]] = 1
            else:
                for _, clock, prob, _, _ in plan.ways[j]:
                    vector[index[j, (clock, 0)]] += prob
            return vector

        rates = np.zeros((len(phases), len(phases)))
        for n, (i, *pairs) in enumerate(phases):
            now = dict(pairs)
            rung = "z" in now and now["z"] == plan.clocks[i]["z"][1][0]
            for name, k in pairs:
                order, rate = plan.clocks[i][name][1]
                if k + 1 < order + (name == "z"):
                    rates[n, index[(i, *(now | {name: k + 1}).items())]] += rate
                    continue
                for j, clock, prob, after, before in plan.ways[i]:
                    if clock == name and (rung or not after) and not (rung and before):
                        rates[n] += rate * (prob if plan.racing[i] else 1) * entry(j)
        self.generator = rates - np.diag(rates.sum(axis=1))
        self.start = entry(0)
        self.up = np.array([phase[0] != len(plan.ways) - 1 for phase in phases])
        self.block = self.generator[np.ix_(self.up, self.up)]

    def reliability(self, t):
        return (self.start[self.up] @ expm(self.block * t)).sum()

    def availability(self, t):
        return (self.start @ expm(self.generator * t))[self.up].sum()

    def moment(self, k):
        return np.prod(range(1, k + 1)) * (self.start[self.up] @ np.linalg.matrix_power(-self.block, -k)).sum()

    def failure_frequency(self, t):
        return (self.start @ expm(self.generator * t))[self.up] @ self.generator[np.ix_(self.up, ~self.up)].sum(axis=1)


def any_law(rng, fixed_allowed):
    """Every kink and fixed time is a multiple of 1/2. A fixed time is described by a float."""
    half, c = rng.randint(1, 4) / 2, rng.randint(8, 25) / 10
    k = rng.randint(2, 4)
    laws = [
        (f"Exponential({c})", stats.expon(scale=1 / c)),
        (f"Erlang({k}, {c})", stats.gamma(k, scale=1 / c)),
        (f"Uniform({half - 0.5}, 2.5)", stats.uniform(half - 0.5, 3 - half)),
        (f"Weibull(shape={k}, scale={c})", stats.weibull_min(k, scale=c)),
        (f"Rayleigh(sigma={c})", stats.rayleigh(scale=c)),
        (f"Gamma(shape={k + 3.5}, rate={k + c})", stats.gamma(k + 3.5, scale=1 / (k + c))),
        (f"Gompertz(a=0.25, b={c})", stats.gompertz(0.25 / c, scale=1 / c)),
        (f"LogNormal(mu={c - 0.5:.1f}, sigma=0.4)", stats.lognorm(0.4, scale=np.exp(round(c - 0.5, 1)))),
        (f"Pareto(shape={k + 0.5}, scale={half})", stats.pareto(k + 0.5, scale=half)),
        (f"Shifted(Exponential({c}), {half})", stats.expon(half, 1 / c)),
    ]
    return (f"Deterministic({half})", half) if fixed_allowed and rng.random() < 0.3 else rng.choice(laws)


class Collocation:
    """The Markov renewal equation, solved cell by cell in polynomials. Kinks lie on the edges of cells."""

    def __init__(self, plan, horizon, stopped, cell=0.125, order=16):
        self.cell, n = cell, len(plan.ways)
        x, w = np.polynomial.legendre.leggauss(order)
        self._to_series = np.linalg.inv(np.polynomial.legendre.legvander(x, order - 1))
        nodes, count = (x + 1) / 2, int(horizon / cell) + 1
        weights = np.zeros((count, n, order, n, order))
        given = np.zeros((count, n, order))
        lags = np.arange(count)[:, None, None]
        for i in range(n - 1 if stopped else n):
            laws = {name: law[1] for name, law in plan.clocks[i].items()}
            times = (lags[:, 0] + nodes) * cell
            if i < n - 1 and plan.racing[i]:
                given[:, i] = _survival(laws["x"], times) * _survival(laws["y"], times)
            elif i < n - 1:
                given[:, i] = sum(way[2] * _survival(laws[way[1]], times) for way in plan.ways[i])
            for j, clock, prob, after, before in plan.ways[i]:

                def chance(u, laws=laws, clock=clock, prob=prob, after=after, before=before, racing=plan.racing[i]):
                    silent = [name for name in ("x", "y") if racing and name != clock] + [before] * bool(before)
                    rung = 1 - _survival(laws[after], u) if after else 1
                    return prob * rung * np.prod([_survival(laws[name], u) for name in silent], axis=0)

                if isinstance(laws[clock], float):
                    if (lag := round(laws[clock] / cell)) < count:
                        weights[lag, i, :, j] += chance(laws[clock]) * np.eye(order)
                    continue
                for low, high in ((0 * nodes, nodes), (nodes, 0 * nodes + 1)):
                    y = low[:, None] + (high - low)[:, None] * nodes
                    u = (lags + nodes[:, None] - y) * cell
                    mass = laws[clock].pdf(u) * chance(u) * (high - low)[:, None] * w * cell / 2
                    weights[:, i, :, j] += np.einsum("daq,aqb->dab", mass, self._basis(y))
        weights = weights.reshape(count, n * order, n * order)
        solver, self._values = np.linalg.inv(np.eye(n * order) - weights[0]), np.zeros((count, n * order))
        for m in range(count):
            past = np.einsum("dab,db->a", weights[1 : m + 1], self._values[:m][::-1])
            self._values[m] = solver @ (given[m].ravel() + past)

    def _basis(self, y):
        return np.polynomial.legendre.legvander(2 * y - 1, len(self._to_series) - 1) @ self._to_series

    def __call__(self, t):
        m, y = divmod(t / self.cell, 1)
        return float(self._basis(np.array([y]))[0] @ self._values[int(m), : len(self._to_series)])


def _survival(law, u):
    return 1.0 * (np.asarray(u) < law) if isinstance(law, float) else law.sf(u)


def error_trials(seed):
    """(model text, quantity, reference, its own uncertainty) at, just before and just after possible jumps."""
    import random

    rng = random.Random(seed)
    plan = random_blueprint(rng, any_law, 3)
    head = rng.choice("RA")
    with np.errstate(all="ignore"):
        coarse, fine = (Collocation(plan, 6.2, head == "R", cell) for cell in (0.125, 0.0625))
    kink, gap = rng.randint(1, 12) / 2, rng.choice([1e-2, 1e-4, 1e-7])
    for time in (kink - gap, kink, kink + gap, rng.randint(10, 600) / 100):
        time = round(time, 9)
        yield plan.toml(), f"{head}({time})", fine(time), 2 * abs(fine(time) - coarse(time)) + 1e-13
