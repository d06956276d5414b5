"""Plots, and the geometry of diagrams."""

import random
from itertools import combinations

import numpy as np
import pytest
from matplotlib.bezier import BezierSegment
from matplotlib.figure import Figure

import symsmp
from symsmp.reporting.pictures.axes import axis
from symsmp.reporting.pictures.diagram import picture


def drawn(model):
    return picture(model, lambda i: (i, 5 * len(str(i)), 10), lambda node: (node, 14, 9), 455)


def assert_clear(found):
    boxes = [*found.states, *(arrow.label for arrow in found.arrows if arrow.label)]
    for a, b in combinations(boxes, 2):
        assert abs(a.x - b.x) >= (a.width + b.width) / 2 or abs(a.y - b.y) >= (a.height + b.height) / 2
    for arrow in found.arrows:
        points = BezierSegment(arrow.curve)(np.linspace(0, 1, 100))
        ends = found.states[arrow.source], found.states[arrow.target]
        for box in (box for box in boxes if box not in ends):
            away = np.abs(points - (box.x, box.y)) / (box.width / 2, box.height / 2)
            assert (np.hypot(*away.T) if getattr(box, "round", False) else away.max(1)).min() > 1


@pytest.mark.parametrize("seed", range(6))
def test_nothing_in_a_diagram_covers_anything(seed):
    rng = random.Random(seed)
    n = rng.randint(3, 9)
    arrows = {(i, j): symsmp.Way(rate=1) for i in range(n) for j in rng.sample(range(n), 2)}
    assert_clear(drawn(symsmp.Model(arrows)))


def test_a_lattice_is_drawn_as_one_with_all_its_rates(grid):
    found = drawn(grid)
    assert_clear(found)
    ends = [(found.states[arrow.source], found.states[arrow.target]) for arrow in found.arrows]
    assert all(a.x == b.x or a.y == b.y for a, b in ends) and all(arrow.label for arrow in found.arrows)


def test_every_arrow_of_the_cold_standby_has_its_label():
    found = drawn(symsmp.example("cold-standby"))
    assert_clear(found)
    assert all(arrow.label for arrow in found.arrows)


@pytest.mark.parametrize("values", [(0, 1), (0.99991, 1), (3e-31, 2e-30), (-4e5, 1e7), (2, 2), (0, 0)])
def test_ticks_say_where_they_stand(values):
    scale = axis(values, log=False)
    assert all(scale.low <= scale.drawn(x) <= scale.high for x in values) and 3 <= len(scale.ticks) <= 8
    assert [at for at, _ in scale.ticks] == pytest.approx(
        [scale.drawn(float(x) * 10.0**scale.power) for _, x in scale.ticks]
    )


def test_the_axis_of_a_probability_ends_at_one():
    assert axis([0.02, 0.999], log=False).high == 1


def test_curves_in_time_for_each_value_of_a_parameter():
    model = symsmp.loads('down = [1]\ninitial = 0\n[transitions]\n"0 -> 1" = { rate = "a" }')
    ax = symsmp.plot(model, "R(t)", over={"a": [1, 3]}, ax=Figure().add_subplot())
    for line, a in zip(ax.lines, (1, 3), strict=True):
        assert line.get_ydata() == pytest.approx(np.exp(-a * np.array(line.get_xdata())))


def test_a_quantity_against_a_parameter():
    mu = np.linspace(0.1, 1, 4)
    ax = symsmp.plot(symsmp.example("parallel-pair"), "mttf", over={"mu": mu}, ax=Figure().add_subplot())
    assert ax.lines[0].get_ydata() == pytest.approx((0.003 + mu) / 2e-6)
    assert ax.get_xlabel() == r"$\mu$"


def test_names_in_a_diagram_stay_text(tmp_path):
    ax = symsmp.plot_diagram(symsmp.Model({("$\\bad$", "żółć"): symsmp.Way(rate=2)}), tmp_path / "d.png")
    assert [x.get_text() for x in ax.texts] == ["\\$\\bad\\$", "żółć", "$2$"]


@pytest.mark.parametrize(("name", "start", "more"), [("a.svg", b"<?xml", "--diagram"), ("a.pdf", b"%PDF", "A(t)")])
def test_the_command_writes_the_same_picture_each_time(cli, tmp_path, name, start, more):
    found = set()
    for _ in range(2):
        assert cli("plot", "parallel-pair", more, "-o", tmp_path / name).status == 0
        found.add((tmp_path / name).read_bytes())
    assert len(found) == 1 and found.pop().startswith(start)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("parallel-pair mttf -o a.png", "one number"),
        ("parallel-pair -o a.gif", ".png, .svg or .pdf"),
        ("parallel-pair mttf --over muu=1,2 -o a.png", "did you mean 'mu'"),
        ("parallel-pair R~(s) -o a.png", "function of s"),
        ("cold-standby-general -o a.png", "no value"),
    ],
)
def test_what_cannot_be_plotted_is_refused(cli, monkeypatch, tmp_path, arguments, message):
    monkeypatch.chdir(tmp_path)
    run = cli("plot", *arguments.split())
    assert run.status == 2 and message in run.err and not list(tmp_path.iterdir())
