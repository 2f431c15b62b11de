"""A random site's waves, recorded with every nuisance at a random strength."""

from dataclasses import dataclass

import numpy as np

from refrac_fast.core.arrays import BoolArray, Float32Array, FloatArray
from refrac_fast.core.gather import Gather
from refrac_fast.synthetic.gathers import nuisances, sites, wavelets
from refrac_fast.synthetic.gathers.chance import Chance
from refrac_fast.synthetic.gathers.sites import Site, Wave

# Each kind of gather, and its share of those drawn.
KINDS = {"shallow": 0.34, "crustal": 0.24, "marine": 0.24, "borehole": 0.02, "vibroseis": 0.06, "shear": 0.1}
MOST_SAMPLES = 4000
# The share of plain gathers, with few later waves and white noise. Without them, a quiet record would look suspect.
PLAIN_SHARE = 0.15


@dataclass(frozen=True)
class KnownGather:
    """A gather, and on each trace its true first break, that arrival's period and its peak over the noise.

    live: False for a trace that holds nothing but noise.
    """

    gather: Gather
    kind: str
    onset_s: FloatArray
    period_s: FloatArray
    snr: FloatArray
    live: BoolArray


def random_gather(seed: int, count: int = 48, kind: str | None = None) -> KnownGather:
    """`count` traces of one of the KINDS. In a shear gather, the first break is the S wave's."""
    chance = Chance(np.random.PCG64(seed))
    kind = kind or str(chance.choice(list(KINDS), p=list(KINDS.values())))
    site = _site(chance, kind, count)
    deep = kind in ("crustal", "marine")
    plain = chance.happens(3 * PLAIN_SHARE if kind in ("vibroseis", "borehole") else PLAIN_SHARE)
    if plain:
        share = chance.choice([0, 0.5])
        site.others = [wave for wave in site.others if chance.happens(0.6 if kind == "shear" else share)]
    elif kind not in ("vibroseis", "shear") and chance.happens(0.3):
        site.others.append(sites.close_follower(chance, site))
    if not plain and kind != "shear" and chance.happens(0.25):
        site.branches = sites.shadowed(chance, site)
    dt_s, start_s, length = _clock(chance, site, deep)
    period, shape = site.period_s / dt_s, (count, length)

    # The earth takes out the high frequencies as the waves travel.
    first = site.first
    widening = (first.time_s / first.time_s.max() + 0.1) ** chance.uniform(0, 0.35) * chance.gains(count, 0.07)
    if not deep and chance.happens(0.15):  # and soft ground takes out more
        widening *= chance.scale(1.2, 2.2) ** chance.patch(count)
    widening /= np.median(widening)
    waves = _waves(chance, site, kind, widening * period, start_s, dt_s, shape, plain)
    faintest = (
        chance.scale(1.2 if kind == "marine" else 1.7, 8 if deep else 25)
        if chance.happens(0.4 if plain else 0.75)
        else chance.scale(10, 3000)
    )
    faintest *= 4 if kind == "shear" else 1  # so that the P wave ahead is seldom lost in the noise
    gain = faintest / np.quantile(first.amplitude, 0.15) * chance.gains(count, 0.3)
    if plain and chance.happens(0.5):  # every trace is as loud as the next
        gain = faintest / first.amplitude
    live = chance.random(count) >= chance.choice([0, 0.03, 0.12, 1], p=[0.4, 0.38, 0.2, 0.02])
    polarity = np.where(chance.random(count) < chance.choice([0, 0.06]), -1, 1)
    traces = waves * (gain * live * polarity)[:, None].astype(np.float32)

    if plain:
        traces += chance.standard_normal(shape, np.float32)
    else:
        traces = _with_nuisances(chance, traces, period, deep, max(-start_s.max() / dt_s, 0))
    if chance.happens(0.04):  # a digitiser whose step is about the noise
        traces = np.rint(traces / np.float32(chance.scale(1, 4)))
    if chance.happens(0.05):  # stations that start late or stop early
        for row in chance.integers(count, size=count // 6):
            traces[row, np.s_[: chance.integers(length // 2)] if chance.happens(0.5) else np.s_[-length // 3 :]] = (
                np.nan
            )

    clock_error_s = _clock_error(chance, site, start_s)
    offset_km = site.offset_km
    if chance.happens(0.25 if kind == "marine" else 0.08):  # nominal offsets, or a wrong spacing or unit
        offset_km = offset_km * chance.scale(0.2, 2.5)
    gather = Gather(traces, dt_s, offset_km, start_s=start_s + clock_error_s, receiver_z_km=site.depth_km, file=kind)
    period_s = site.period_s * widening * first.stretch
    return KnownGather(gather, kind, first.time_s + clock_error_s, period_s, first.amplitude * gain * live, live)


def random_misfire(seed: int, count: int = 48) -> KnownGather:
    """A gather of noise alone, as when the source failed or the trigger fired by itself."""
    chance = Chance(np.random.PCG64(seed))
    deep = chance.happens(0.5)
    site = _site(chance, "crustal" if deep else "shallow", count)
    dt_s, start_s, length = _clock(chance, site, deep)
    period = site.period_s / dt_s
    traces = nuisances.gusts(chance, (count, length), period)
    if chance.happens(0.6):
        traces = _with_nuisances(chance, traces * np.float32(chance.scale(0.03, 3)), period, deep, 0)
    gather = Gather(traces, dt_s, site.offset_km, start_s=start_s, file="misfire")
    never = np.full(count, np.nan)
    return KnownGather(gather, "misfire", never, np.full(count, site.period_s), np.zeros(count), np.full(count, False))


def _with_nuisances(chance: Chance, traces: Float32Array, period: float, deep: bool, shot: float) -> Float32Array:
    """The period and the time of the shot are in samples."""
    traces = traces + nuisances.ambient_noise(chance, (len(traces), traces.shape[1]), period)
    if chance.happens(0.15):
        nuisances.add_noisy_stations(chance, traces, period)
    if chance.happens(0.45):
        nuisances.add_bursts(chance, traces, period)
    if not deep and chance.happens(0.3):
        nuisances.add_leakage(chance, traces)
    if chance.happens(0.05 if deep else 0.55):
        nuisances.add_cross_talk(chance, traces, period, shot)
    traces = nuisances.processed(chance, traces, period, 0.35 if deep else 0.12)
    if chance.happens(0.3 if deep else 0.04):
        nuisances.add_start_up(chance, traces, period)
    return traces


def _site(chance: Chance, kind: str, count: int) -> Site:
    if kind == "crustal":
        return sites.crustal_site(chance, count)
    if kind == "marine":
        return sites.marine_site(chance, count)
    if kind == "borehole" or (kind == "shear" and chance.happens(0.2)):
        return sites.borehole_site(chance, count, kind == "shear")
    return sites.shallow_site(chance, count, kind == "shear")


def _clock(chance: Chance, site: Site, deep: bool) -> tuple[float, FloatArray, int]:
    """The sample interval, each trace's start and the number of samples. Deep records are often stored reduced."""
    first_s, start_s = site.first.time_s, np.zeros(len(site.offset_km))
    if deep and chance.happens(0.55):
        start_s = np.abs(site.offset_km) / chance.choice([6, 7, 8])
        start_s += min((first_s - start_s).min() - site.period_s * chance.scale(4, 130), chance.uniform(0, 4))
    elif chance.happens(0.35):
        start_s -= site.period_s * chance.scale(0.3, 15)
    needed_s = (first_s - start_s).max()
    duration_s = needed_s * chance.uniform(0.9, 1.5) + site.period_s * (
        chance.scale(30, 450) if deep else chance.scale(2, 100)
    )
    samples_per_period = chance.scale(5, 24) if deep else chance.scale(9, 90)
    dt_s = min(max(site.period_s / samples_per_period, duration_s / MOST_SAMPLES), site.period_s / 5)
    return dt_s, start_s, max(int(duration_s / dt_s), 64)


def _clock_error(chance: Chance, site: Site, start_s: FloatArray) -> FloatArray | float:
    """A trigger that is early or late, or a reduction that the file does not mention."""
    if chance.happens(0.1):
        return site.period_s * chance.scale(0.2, 6) * chance.choice([-1, 1])
    return -start_s if chance.happens(0.03) else 0.0


def _source(chance: Chance, kind: str, plain: bool) -> FloatArray:
    if kind == "vibroseis":
        return wavelets.correlated_sweep(chance)
    if kind == "marine" and chance.happens(0.35):
        source = wavelets.resonant(chance, wavelets.impulsive_wavelet(chance, 1.2))
    else:
        source = wavelets.impulsive_wavelet(chance, 4.5 if kind == "marine" else 3)
    if not plain and chance.happens(0.25 if kind == "shallow" else 0.12):
        return source + wavelets.faint_lead(chance, source)
    return source


def _waves(
    chance: Chance,
    site: Site,
    kind: str,
    period: FloatArray,
    start_s: FloatArray,
    dt_s: float,
    shape: tuple[int, int],
    plain: bool,
) -> Float32Array:
    """Every wave with its echoes, which neighbours share, and its scattered coda, which they do not."""
    count, length = shape
    source = _source(chance, kind, plain) * chance.choice([-1, 1])
    echoing = chance.scale(0.02, 0.5) if kind == "vibroseis" or chance.happens(0.15) else chance.scale(0.3, 1.6)
    echoing *= not (plain and chance.happens(0.7))
    scattering, fading = echoing * chance.scale(0.05, 0.5), chance.scale(2, 40)
    lead = wavelets.PERIODS_BEFORE if kind == "vibroseis" else 1
    traces, coda = np.zeros((count, length + 2), np.float32), np.zeros((count, length // 4 + 1), np.float32)

    def add(wave: Wave) -> None:
        own = np.maximum(period * wave.stretch, 2.3)[:, None].astype(np.float32)
        arrival = ((wave.time_s - start_s) / dt_s)[:, None].astype(np.float32)
        span = (lead + (min(3 * wave.cycles, wavelets.PERIODS_AFTER) or wavelets.PERIODS_AFTER)) * np.median(own)
        sample = np.maximum(arrival - lead * own, 0).astype(np.int32) + np.arange(
            min(int(span), length), dtype=np.int32
        )
        place = (sample.astype(np.float32) - arrival) * (wavelets.POINTS_PER_PERIOD / own)
        place += wavelets.PERIODS_BEFORE * wavelets.POINTS_PER_PERIOD + 0.5
        point = np.clip(place, 0, len(wavelets.TIME) - 1).astype(np.intp)
        if wave.cycles:
            values = wavelets.wave_train(chance, wave.cycles).astype(np.float32)[point]
        else:
            turn = chance.uniform(0, 1) * chance.wander(count, chance.scale(2, 25))[:, None]
            echoes = [echoing * wavelets.reverberation(chance, source, fading) for _ in range(2)]
            values = (source + np.cos(turn) * echoes[0] + np.sin(turn) * echoes[1]).astype(np.float32)
            values = np.take_along_axis(values, point, axis=1)
        amplitude = wave.amplitude[:, None].astype(np.float32)
        values *= amplitude * np.minimum(np.arange(point.shape[1], 0, -1, dtype=np.float32) / own, 1)
        traces[np.arange(count)[:, None], np.minimum(sample, length + 1)] += values
        since = np.maximum((np.arange(0, length + 1, 4, dtype=np.float32) - arrival) / own - np.float32(0.4), 0)
        np.maximum(coda, amplitude * np.minimum(since, 1) / (1 + since / np.float32(fading)) ** 2, out=coda)

    for wave in site.branches + site.others:
        if (wave.time_s < start_s + length * dt_s).any():
            add(wave)
    spectrum = nuisances.hump(nuisances.frequencies(length), np.median(period) * chance.scale(0.9, 1.6), 0.5)
    scattered = nuisances.coloured(chance, shape, spectrum) * coda.repeat(4, axis=1)[:, :length]
    return traces[:, :length] + np.float32(scattering) * scattered
