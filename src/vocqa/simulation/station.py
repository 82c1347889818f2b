"""Hourly data of a simulated urban GC-FID/MS station.

Sources with fixed profiles are mixed by a shared weather, so compounds move together as they do in air.
"""

from collections.abc import Sequence

import numpy as np

from vocqa.arrays import HOUR, Floats, Times
from vocqa.chemistry.compounds import ETHANE, METHANE, NMHC, THC, catalogue, compound
from vocqa.chemistry.units import NMOL_PER_MOL
from vocqa.i18n import _
from vocqa.observations import Observations
from vocqa.simulation.profiles import backgrounds, source_profiles
from vocqa.standards.causes import CODE

DETECTION_LIMIT = 0.004
SPAN_GAS, NMHC_SPAN_GAS = 2.0, 1000.0


def _wander(rng: np.random.Generator, shape: tuple[int, ...], memory: float) -> Floats:
    """Noise of unit variance that forgets itself in `memory` hours."""
    kernel = np.exp(-np.arange(int(5 * memory) + 1) / memory)
    size = shape[0] + len(kernel)
    noise = np.fft.rfft(rng.standard_normal((size, *shape[1:])), axis=0)
    response = np.fft.rfft(kernel / np.sqrt((kernel**2).sum()), size).reshape(-1, *[1] * (len(shape) - 1))
    return np.fft.irfft(noise * response, size, axis=0)[: shape[0]]


def _bump(hour: Floats, centre: float, width: float) -> Floats:
    return np.exp(-0.5 * (((hour - centre + 12) % 24 - 12) / width) ** 2)


def _air(rng: np.random.Generator, time: Times, ids: list[str]) -> tuple[Floats, dict[str, Floats]]:
    count = len(time)
    hour = (time - time.astype("datetime64[D]")) / HOUR - 0.5
    summer = -np.cos(2 * np.pi * ((time - time.astype("datetime64[Y]")) / HOUR - 360) / 8766)
    wind = np.exp(0.7 + 0.45 * _wander(rng, (count,), 20) + 0.35 * _bump(hour, 14, 4))
    wetness = _wander(rng, (count,), 10)
    rain = np.where(wetness > 1.5, np.round(4 * (wetness - 1.5), 1), 0.0)
    trapped = (2.3 / wind) ** 0.9 * np.exp(0.25 * _wander(rng, (count,), 60) - 0.2 * summer)
    sun = _bump(hour, 13, 2.8) * np.where(rain > 0, 0.15, 1)
    activity = {
        "traffic": trapped * (0.55 + 0.9 * _bump(hour, 8, 1.6) + 0.9 * _bump(hour, 18.5, 2)),
        "fuel": trapped * np.exp(0.3 * summer),
        "gas": trapped,
        "combustion": trapped * np.exp(-0.4 * summer),
        "paint": trapped * (0.7 + 0.6 * _bump(hour, 13, 4)),
        "solvent": trapped,
        "chemical": trapped,
        "plants": (0.04 + 2.2 * sun) * np.exp(1.5 * summer - 0.5),
        "secondary": (0.7 + 0.8 * sun) * np.exp(0.3 * summer) * trapped**0.4,
    }
    profiles = source_profiles(ids)
    air = np.tile(backgrounds(ids), (count, 1))
    air[:, [compound(id).group in ("alkane", "alkyne") for id in ids]] *= np.exp(-0.3 * summer)[:, None]
    for source, strength in activity.items():
        is_local = source in ("fuel", "gas", "paint", "solvent", "chemical")
        strength = strength * np.exp((0.45 if is_local else 0.22) * _wander(rng, (count,), 5))
        for start in rng.integers(0, count, rng.poisson(count / 220) * is_local):
            shape = rng.lognormal(1.6, 0.6) * np.hanning(rng.integers(1, 7) + 2)[1:-1]
            strength[start : start + len(shape)] += shape[: count - start]
        air += np.outer(strength, profiles[source])
    steady = np.array([not any(profile[at] for profile in profiles.values()) for at in range(len(ids))])
    air *= np.exp(np.where(steady, 0.01, 0.06) * _wander(rng, air.shape, 4))
    carbon_monoxide = 0.25 + 0.25 * activity["traffic"] + 0.15 * activity["combustion"]
    return air, {"wind-speed": wind.round(1), "rain": rain, "CO": carbon_monoxide.round(2)}


def simulate(
    days: int = 30, seed: int = 0, start: str = "2025-06-01", compounds: Sequence[str] | None = None
) -> Observations:
    """By default the 116 compounds of T/SHAEPI 028 Appendix A. Methane, NMHC and THC may be asked for too.

    The data has plumes, non-detects, marked weekly checks, maintenance and power cuts, but no hidden fault.
    """
    rng = np.random.default_rng(seed)
    vocs = [id for id, entry in catalogue().items() if "shaepi-028" in entry.lists]
    time = np.datetime64(start, "s") + HOUR * np.arange(1, days * 24 + 1)
    air, parameters = _air(rng, time, vocs)
    nmhc = 1.25 * air @ np.array([compound(id).carbons for id in vocs])
    methane = 1950 + 28 * air[:, vocs.index(ETHANE)] + 25 * _wander(rng, (len(time),), 12)
    ids = [*vocs, METHANE, NMHC, THC]
    values = np.column_stack([air, methane, nmhc, nmhc])
    is_voc = np.arange(len(ids)) < len(vocs)
    marks = np.zeros(values.shape, np.uint8)

    for check in range(24 * int(rng.integers(1, 4)) + 9, len(time) - 3, 168):
        values[check], marks[check] = np.where(is_voc, 0.002, 4.0), CODE["blank"]
        values[check + 1], marks[check + 1] = np.where(is_voc, SPAN_GAS, NMHC_SPAN_GAS), CODE["standard"]
    by_ms = np.array([compound(id).detector == "MS" for id in ids])
    gains = np.where(by_ms, 0.03 * _wander(rng, (len(time), 1), 100), 0.01 * _wander(rng, (len(time), 1), 100))
    values *= np.exp(gains + np.where(is_voc, 0.025, 0.004) * rng.standard_normal(values.shape))
    values += 0.0015 * rng.standard_normal(values.shape)
    values = np.where(values < DETECTION_LIMIT, 0, np.where(is_voc, values.round(3), values.round(1)))
    values[:, -1] = (values[:, -3] + values[:, -2]).round(1)
    for cause, every, longest in (("maintenance", 500, 6), ("power", 1500, 12), ("none", 300, 3)):
        for first in rng.integers(1, max(len(time) - longest, 2), rng.poisson(len(time) / every)):
            hours = slice(first, first + int(rng.integers(1, longest + 1)))
            values[hours], marks[hours] = np.nan, CODE[cause]

    chosen = [ids.index(id) for id in compounds or vocs]
    return Observations(
        time=time,
        compounds=tuple(ids[at] for at in chosen),
        values=np.ascontiguousarray(values[:, chosen]),
        marks=np.ascontiguousarray(marks[:, chosen]),
        resolution=np.where(is_voc, 0.001, 0.1)[chosen],
        duration=HOUR,
        station=_("Simulated station"),
        units=(NMOL_PER_MOL,) * len(chosen),
        parameters=parameters,
    )
