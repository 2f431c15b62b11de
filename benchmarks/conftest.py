"""Every figure is printed beside its target at the end of the run. A missed target fails nothing."""

import timeit
from functools import partial
from pkgutil import resolve_name

import pytest
from scipy.optimize import differential_evolution

from tests.outside import data  # noqa: F401 (a fixture)

ROWS = []


@pytest.fixture
def report():
    def add(name, value, least=None, most=None, note=""):
        target = " and ".join(f"{sign} {edge:g}" for sign, edge in (("≥", least), ("≤", most)) if edge is not None)
        met = (least is None or value >= least) and (most is None or value <= most)
        verdict = f"{'met' if met else 'MISSED'} ({target})" if target else ""
        ROWS.append(f"{name:<64}{value:>10.4g}  {verdict:<26}{note}")

    return add


@pytest.fixture
def seconds(pytestconfig):
    """The shortest of several times. On a busy machine, pass --benchmark-timer=time.process_time."""
    timer = resolve_name(pytestconfig.getoption("benchmark_timer"))

    def shortest_time(function, rounds=3):
        return min(timeit.repeat(function, "import gc; gc.enable()", timer, repeat=rounds, number=1))

    return shortest_time


@pytest.fixture
def race(benchmark, report, seconds):
    """Times ours and a peer, each at its best of several rounds, and reports how many times faster ours is."""

    def run(name, ours, peer, least, rounds=5, peer_rounds=3):
        others = []

        # In turns, since the speed of a shared machine drifts.
        def time_peer():
            if len(others) < peer_rounds:
                others.append(seconds(peer, 1))

        result = benchmark.pedantic(ours, setup=time_peer, rounds=max(rounds, peer_rounds), warmup_rounds=1)
        own, other = benchmark.stats.stats.min, min(others)
        report(name, other / own, least, note=f"{1000 * own:.4g} ms against {1000 * other:.4g} ms")
        return result

    return run


@pytest.fixture
def beside_evolution(report, seconds):
    """Our time for an accepted run, beside SciPy's search stopped as soon as it meets the same tolerance.

    SciPy has the better of its default population and a small one; a run that stalls counts only as time. A
    `vectorized` misfit takes a model in each column.
    """

    def run(name, invert, misfit, bounds, tolerance, least, vectorized=False):
        options = {"tol": 0, "polish": False, "vectorized": vectorized}
        options["updating"] = "deferred" if vectorized else "immediate"
        accepted = {}

        def done(intermediate_result):
            return intermediate_result.fun <= tolerance

        def evolve(size):
            search = partial(differential_evolution, misfit, bounds, popsize=size, callback=done, **options)
            accepted[size] = sum(search(seed=seed).fun <= tolerance for seed in range(6))

        taken = {size: seconds(partial(evolve, size), 2) for size in (5, 15)}
        ours, theirs = seconds(invert) / len(invert()), min(taken[k] / accepted[k] for k in taken if accepted[k])
        report(name, theirs / ours, least, note=f"{1000 * ours:.3g} ms against {theirs:.3g} s")

    return run


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("ratios and scores")
    for row in ROWS:
        terminalreporter.line(row)
