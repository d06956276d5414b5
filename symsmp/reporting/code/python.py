"""Python, on NumPy arrays."""

import keyword

from symsmp.reporting.code.dialect import ELEMENTARY, Dialect


class Python(Dialect):
    language, reserved = "Python", " ".join(["np special integrate complex float", *keyword.kwlist])
    templates = {name: f"np.{name}({{0}})" for name in ELEMENTARY} | {
        "sqrt": "np.emath.sqrt({0})", "power": "{0}**{1}", "abs": "np.abs({0})", "pi": "np.pi", "inf": "np.inf",
        "nan": "np.nan", "if": "np.where({0}, {1}, {2})", "and": " & ", "min": "np.minimum({0}, {1})",
        "max": "np.maximum({0}, {1})", "acos": "np.arccos({0})", "asin": "np.arcsin({0})", "atan": "np.arctan({0})",
        "erf": "special.erf({0})", "erfc": "special.erfc({0})", "gamma_function": "special.gamma({0})",
        "upper_gamma": "(special.gammaincc({0}, {1})*special.gamma({0}))",
        "lower_gamma": "(special.gammainc({0}, {1})*special.gamma({0}))", "Ei": "special.expi({0})",
        "polygamma": "special.polygamma({0}, {1})", "lambert_w": "special.lambertw({0})",
        "factorial": "special.gamma({0} + 1)", "binomial": "special.binom({0}, {1})",
        "beta_function": "special.beta({0}, {1})", "integral": "_integral(lambda {1}: {0}, {2}, {3})",
        "rootsum": "sum({2} for {1} in _roots({0}))",
    }  # fmt: skip
    _ROOTS = '''def _roots(*coefficients):
    """Newton steps restore the relative accuracy of the small roots."""
    c = np.array(coefficients, dtype=float)
    z = np.roots(c).astype(complex)
    for _ in range(3):
        z -= np.polyval(c, z) / np.polyval(np.polyder(c), z)
    return z
'''
    _INTEGRAL = '''def _integral(f, low, high):
    """Over the logarithm u of the time, where a scan finds the mass. nan if it is beyond the range of doubles."""

    def mass(u):
        x = np.exp(u) if high == np.inf else (high - low) / (1 + np.exp(-u))
        return np.real(f(low + x)) * (x if high == np.inf else x / (1 + np.exp(u)))

    if low == high:
        return np.float64(0)
    u = np.linspace(-700, 700, 56001)
    size = np.abs(mass(u))
    lost = ~np.isfinite(size)
    size[lost] = 0
    if not size.any():
        return np.float64(np.nan if lost.any() else 0)
    inside = np.flatnonzero(size > 1e-16 * size.max())
    first, peak, last = inside[0] - 1, size.argmax(), inside[-1] + 1
    if first < 0 or last == len(u) or lost[first : last + 1].any():
        return np.float64(np.nan)
    edges = np.unique([*np.linspace(first, last, 12).astype(int), peak - 1, peak, peak + 1])
    options = {"epsabs": 1e-15 * size.max(), "epsrel": 1e-12, "limit": 200, "full_output": 1}
    return np.sum([integrate.quad(mass, u[a], u[b], **options)[0] for a, b in zip(edges, edges[1:])])
'''

    def source(self) -> str:
        f = self.function
        lines = [f"{self.name(name)} = {self(value)}" for name, value in f.steps]
        lines.append(
            f"return np.real({self(f.value)})[()]" if f.arguments else f"return float(np.real({self(f.value)}))"
        )
        values = list(f.arguments.values())
        last_required = max((n for n, value in enumerate(values) if value is None), default=-1)
        signature = [name if n <= last_required else f"{name}={values[n]!r}" for n, name in enumerate(self.arguments)]
        pointwise = bool(self.used & {"integral", "rootsum"})
        scipy = ["integrate"] * ("integral" in self.used) + ["special"] * any("special." in line for line in lines)
        imports = "import numpy as np\n" + (f"from scipy import {', '.join(scipy)}\n" if scipy else "")
        helpers = [self._ROOTS] * ("rootsum" in self.used) + [self._INTEGRAL] * ("integral" in self.used)
        head = ["@np.vectorize"] * (pointwise and bool(values)) + [f"def {self.title}({', '.join(signature)}):"]
        body = [
            '"""' + "\n    ".join(self.comments()) + '\n    """',
            *(f"{name} = np.asarray({name}, dtype=float)" for name in self.arguments),
            'with np.errstate(all="ignore"):',
            *(f"    {line}" for line in lines),
        ]
        return "\n\n".join([imports, *helpers, "\n".join([*head, *(f"    {line}" for line in body)]) + "\n"])
