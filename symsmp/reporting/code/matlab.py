"""MATLAB without toolboxes, and Octave."""

from symsmp.reporting.code.dialect import ELEMENTARY, Dialect


class Matlab(Dialect):
    language, times, over = "MATLAB", ".*", "./"
    reserved = """break case catch classdef continue else elseif end for function global if otherwise parfor persistent
        return spmd switch try while do until real value zeros size isscalar arrayfun"""
    templates = {name: f"{name}({{0}})" for name in (*ELEMENTARY, "acos", "asin", "atan", "erf", "erfc", "abs")} | {
        "power": "{0}.^{1}", "pi": "pi", "inf": "Inf", "nan": "NaN", "if": "choose({0}, {1}, {2})", "and": " & ",
        "min": "min({0}, {1})", "max": "max({0}, {1})", "gamma_function": "gamma({0})", "factorial": "gamma({0} + 1)",
        "upper_gamma": "(gammainc({1}, {0}, 'upper').*gamma({0}))", "lower_gamma": "(gammainc({1}, {0}).*gamma({0}))",
        "polygamma": "psi({0}, {1})", "beta_function": "beta({0}, {1})", "Ei": "real(-expint(-({0})))",
        "binomial": "(gamma({0} + 1)./gamma({1} + 1)./gamma({0} - ({1}) + 1))",
        "integral": "quadrature(@({1}) {0}, {2}, {3})", "rootsum": "rootsum([{0}], @({1}) {2})",
    }  # fmt: skip
    _CHOOSE = """function value = choose(test, yes, no)
    value = no + zeros(size(test + yes));
    yes = yes + zeros(size(value));
    test = test & true(size(value));
    value(test) = yes(test);
end
"""
    _ROOTSUM = """function total = rootsum(c, term)
    z = roots(c);
    for k = 1:3  % Newton steps restore the relative accuracy of the small roots
        z = z - polyval(c, z) ./ polyval(polyder(c), z);
    end
    total = 0;
    for k = 1:numel(z)
        total = total + term(z(k));
    end
    total = real(total);
end
"""
    _QUADRATURE = """function total = quadrature(f, low, high)
    % Over the logarithm u of the time, where a scan finds the mass. NaN if it is beyond the range of doubles.
    if low == high
        total = 0;
        return
    elseif high == Inf
        mass = @(u) real(f(low + exp(u))) .* exp(u);
    else
        mass = @(u) real(f(low + (high - low) ./ (1 + exp(-u)))) .* (high - low) ./ (2 + 2*cosh(u));
    end
    u = linspace(-700, 700, 56001);
    sizes = abs(mass(u));
    lost = ~isfinite(sizes);
    sizes(lost) = 0;
    [top, peak] = max(sizes);
    first = find(sizes > 1e-16*top, 1) - 1;
    last = find(sizes > 1e-16*top, 1, 'last') + 1;
    total = 0;
    if top == 0 && ~any(lost)
        return
    elseif top == 0 || first < 1 || last > numel(u) || any(lost(first:last))
        total = NaN;
        return
    end
    edges = u(unique([round(linspace(first, last, 12)), peak - 1, peak, peak + 1]));
    for k = 2:numel(edges)
        total = total + integral(mass, edges(k - 1), edges(k), 'RelTol', 1e-12, 'AbsTol', 1e-15*top);
    end
end
"""

    def source(self) -> str:
        steps = [f"{self.name(name)} = {self(value)};" for name, value in self.function.steps]
        steps.append(f"value = real({self(self.function.value)});")
        lines = [f"% {line}" for line in self.comments()]
        if self.arguments and self.used & {"integral", "rootsum"}:  # these work on one point at a time
            lines += [
                f"value = zeros(size({' + '.join(self.arguments)}));",
                "if ~isscalar(value)",
                f"    value = arrayfun(@{self.title}, {', '.join(f'{x} + value' for x in self.arguments)});",
                "    return",
                "end",
            ]
        body = "".join(f"    {line}\n" for line in (*lines, *steps))
        main = f"function value = {self.title}({', '.join(self.arguments)})\n{body}end\n"
        helpers = {"if": self._CHOOSE, "rootsum": self._ROOTSUM, "integral": self._QUADRATURE}
        return "\n".join([main, *(source for head, source in helpers.items() if head in self.used)])
