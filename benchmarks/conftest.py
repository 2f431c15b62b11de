"""Every figure is printed beside its target at the end of the run. A missed target fails nothing."""

import time

import pytest
from scipy.optimize import differential_evolution

from tests.outside import data  # noqa: F401 (a fixture)

ROWS = []


def shortest_time(function, rounds=3):
    times = []
    for _ in range(rounds):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


@pytest.fixture
def report():
    def add(name, value, least=None, most=None, note=""):
        target = " and ".join(f"{sign} {edge:g}" for sign, edge in (("≥", least), ("≤", most)) if edge is not None)
        met = (least is None or value >= least) and (most is None or value <= most)
        verdict = f"{'met' if met else 'MISSED'} ({target})" if target else ""
        ROWS.append(f"{name:<64}{value:>10.4g}  {verdict:<26}{note}")

    return add


@pytest.fixture
def seconds():
    return shortest_time


@pytest.fixture
def race(benchmark, report):
    """Times ours and a peer, each at its best of several rounds, and reports how many times faster ours is."""

    def run(name, ours, peer, least, rounds=5, peer_rounds=3):
        result = benchmark.pedantic(ours, rounds=rounds, warmup_rounds=1)
        own, other = benchmark.stats.stats.min, shortest_time(peer, peer_rounds)
        report(name, other / own, least, note=f"{1000 * own:.4g} ms against {1000 * other:.4g} ms")
        return result

    return run


@pytest.fixture
def beside_evolution(report, seconds):
    """Our time for an accepted run, beside SciPy's search stopped as soon as it meets the same tolerance."""

    def run(name, invert, misfit, bounds, tolerance, least):
        def done(intermediate_result):
            return intermediate_result.fun <= tolerance

        def evolve():
            for seed in range(6):
                found = differential_evolution(misfit, bounds, seed=seed, tol=0, polish=False, callback=done)
                assert found.fun <= tolerance

        ours, theirs = seconds(invert) / len(invert()), seconds(evolve, 2) / 6
        report(name, theirs / ours, least, note=f"{1000 * ours:.3g} ms against {theirs:.3g} s")

    return run


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("ratios and scores")
    for row in ROWS:
        terminalreporter.line(row)
