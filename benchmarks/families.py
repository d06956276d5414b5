"""Families of models, each as a Markov chain that every tool can take. It starts in 0 and fails in `down`."""

import random
from dataclasses import dataclass, field


@dataclass
class Chain:
    rates: dict[tuple[int, int], str]
    down: int
    values: dict[str, str] = field(default_factory=dict)
    semi_markov: str = ""  # the same system in fewer states, for a tool that needs no phases

    def toml(self) -> str:
        if self.semi_markov:
            return self.semi_markov
        lines = [f"down = [{self.down}]", "initial = 0", "[parameters]"]
        lines += [f"{name} = {value}" for name, value in self.values.items()]
        lines += ["[transitions]", *(f'"{i} -> {j}" = {{ rate = "{r}" }}' for (i, j), r in self.rates.items())]
        return "\n".join(lines) + "\n"

    def prism(self, names: list[str]) -> str:
        last = max(map(max, self.rates))
        lines = ["ctmc", *(f"const double {name};" for name in names), "module chain", f"x : [0..{last}] init 0;"]
        lines += [f"<> x={i} -> {rate} : (x'={j});" for (i, j), rate in self.rates.items()]
        return "\n".join([*lines, f"<> x={self.down} -> 1 : true;", "endmodule", f'label "down" = x={self.down};\n'])


def birth_death(n: int) -> Chain:
    rates = {(i, i + 1): f"{n - i}*lambda" for i in range(n)} | {(i, i - 1): "mu" for i in range(1, n)}
    return Chain(rates, n)


def birth_death_with_values(n: int) -> Chain:
    return Chain(birth_death(n).rates, n, {"lambda": "1", "mu": "2"})


def complete(n: int) -> Chain:
    """n working states, all joined to each other and to the failed one."""
    return Chain({(i, j): f"r{i}{j}" for i in range(n) for j in range(n + 1) if i != j}, n)


def parallel(k: int) -> Chain:
    """k different repairable units; a state's bits are the failed ones."""
    rates = {(i, i ^ 1 << u): f"{'mu' if i >> u & 1 else 'lambda'}_{u}" for i in range(2**k - 1) for u in range(k)}
    return Chain(rates, 2**k - 1)


def multistage(n: int) -> Chain:
    rates = {}
    for i in range(n):
        onward = (i + 1) % n
        rates |= {(i, onward): f"gamma_{i}", (i, n + i): f"alpha_{i}", (i, 2 * n): f"lambda_{i}"}
        rates |= {(n + i, onward): f"gamma_{i}/c_{i}", (n + i, 2 * n): f"beta_{i}"}
    return Chain(rates, 2 * n)


def standby(k: int) -> Chain:
    """Two different units with Erlang(k) repairs. Phases 0..k-1 are the repair, and k is its end."""
    down = 2 * (k + 1) + 1
    rates = {(0, 1): "a*alpha_A", (0, down): "(1 - a)*alpha_A"}
    for first, other, works, mended in ((1, k + 2, "B", "A"), (k + 2, 1, "A", "B")):
        for phase in range(k):
            rates |= {(first + phase, first + phase + 1): f"mu_{mended}", (first + phase, down): f"alpha_{works}"}
        rates |= {(first + k, other): f"a*alpha_{works}", (first + k, down): f"(1 - a)*alpha_{works}"}
    lines = ["down = [3]", "initial = 0", "[transitions]", '"0 -> 1" = { rate = "a*alpha_A" }']
    lines.append('"0 -> 3" = { rate = "(1 - a)*alpha_A" }')
    for i, works, mended in ((1, "B", "A"), (2, "A", "B")):
        life, repair = f'at = "Exponential(alpha_{works})"', f'"Erlang({k}, mu_{mended})"'
        lines.append(f'"{i} -> {3 - i}" = {{ {life}, prob = "a", after = {repair} }}')
        lines.append(f'"{i} -> 3" = [{{ {life}, prob = "1 - a" }}, {{ {life}, prob = "a", before = {repair} }}]')
    return Chain(rates, down, semi_markov="\n".join(lines))


def band(n: int) -> Chain:
    """Jumps of up to three states either way, with a symbol for each distance."""
    steps = {1: "a_1", 2: "a_2", 3: "a_3", -1: "b_1", -2: "b_2", -3: "b_3"}
    return Chain({(i, i + d): r for i in range(n) for d, r in steps.items() if 0 <= i + d <= n}, n)


def numeric_band(n: int) -> Chain:
    """The same with a random rate on each arrow, and a repair."""
    rng = random.Random(n)
    return Chain({arrow: f"{rng.randint(100, 999) / 1000}" for arrow in [*band(n).rates, (n, n - 1)]}, n)


def worn_band(n: int) -> Chain:
    """The same with a shock that can fail it from any state, so that it may fail soon."""
    rng = random.Random(-n)
    return Chain({(i, n): f"{rng.randint(100, 999) / 1000}" for i in range(n)} | numeric_band(n).rates, n)
