import pytest

import symsmp

QUANTITIES = """mttf ttf_std R(100) phi~(0.01) R~(0.01) phi(50) hazard(50) ttf_quantile(0.5) failure_mode[4]
    passage[1,2] passage[2,2] mttr maintainability(10) P[4] P[2](10) A(20) A~(0.1) availability mtbf mdt mut pi[2]
    failure_frequency failure_frequency(30) p[2,4] m[2] m[2,4] Q[2,4](5) G[2](3) q~[2,1](0.1) E(xi_1^2) Var(T[2])
    F[xi_1](3) xi_1~(0.1) visits[2](50) mttf/mtbf"""


@pytest.mark.parametrize("quantity", QUANTITIES.split())
def test_simulation_agrees_with_the_solution(quantity):
    model = symsmp.example("two-tasks")
    estimate, truth = symsmp.simulate(model, quantity, runs=20_000, level=0.999), symsmp.solve(model, quantity).value
    assert estimate.low < truth < estimate.high
    assert estimate.high - estimate.low < 0.5 * truth


@pytest.mark.parametrize("quantity", ["A(50)", "A(55)", "availability", "reward(120)", "reward_rate"])
def test_fixed_times_and_rewards(quantity):
    model = symsmp.example("age-replacement").replace(rewards={"work": 3, "repair": -5})
    estimate = symsmp.simulate(model, quantity, level=0.999)
    assert estimate.low < symsmp.solve(model, quantity).value < estimate.high


@pytest.mark.parametrize("quantity", ["mttf", "availability", "R(10)"])
def test_intervals_cover_as_often_as_they_say(quantity):
    model = symsmp.example("alternating")
    truth = symsmp.solve(model, quantity).value
    estimates = [symsmp.simulate(model, quantity, runs=400, seed=seed, level=0.8) for seed in range(200)]
    assert 145 <= sum(e.low <= truth <= e.high for e in estimates) <= 177  # 160, within three deviations


def test_events_too_rare_to_see_get_no_false_precision():
    model = symsmp.example("ultra-reliable")
    assert 1e-4 < symsmp.simulate(model, "1 - R(10)").high < 1e-3
    with pytest.raises(symsmp.LimitError, match="too few runs"):
        symsmp.simulate(model, "availability")


def test_paths_are_seeded_and_follow_the_arrows(cli):
    model = symsmp.example("age-replacement")
    paths = symsmp.sample_paths(model, 500, runs=20, seed=3)
    assert paths == symsmp.sample_paths(model, 500, runs=20, seed=3) != symsmp.sample_paths(model, 500, runs=20)
    for path in paths:
        assert set(zip(path.states, path.states[1:], strict=False)) <= model.transitions.keys()
        stays = zip(path.states, path.times, path.times[1:], strict=False)
        assert all(end - start == pytest.approx(5) for state, start, end in stays if state == "service")
    assert cli("simulate", "age-replacement", "--paths", 100).out.startswith("unit,time,state\n1,0.0,work\n")
