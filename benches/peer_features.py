"""The Depresjon features in pandas and NumPy, and the EEG features in SciPy and antropy."""

from pathlib import Path
from typing import Any

import antropy
import numpy as np
import pandas as pd
from scipy import signal, stats

Array = Any


def runs(holds: Array) -> tuple[Array, Array]:
    """The start and the length of each stretch in which something holds."""
    edges = np.flatnonzero(np.diff(holds, prepend=False, append=False))
    return edges[::2], edges[1::2] - edges[::2]


def of_hours(hourly: pd.Series) -> tuple[list[Any], list[Any]]:
    """The statistics with the daily profile, and the circadian features."""
    x, hour, weekend = hourly.to_numpy(), hourly.index.hour, hourly.index.day_of_week >= 5
    p10, p25, median, p75, p90 = np.percentile(x, [10, 25, 50, 75, 90])
    moments = [x.mean(), median, x.std(), x.var(), x.min(), x.max(), np.ptp(x), p75 - p25]
    cv = x.std() / x.mean() if abs(x.mean()) >= 0.01 * x.std() else np.nan
    shape = [hourly.skew(), hourly.kurt(), cv, p10, p25, p75, p90]
    profile, is_day = np.bincount(hour, x) / np.bincount(hour), (hour >= 6) & (hour < 22)
    day, night = x[is_day].mean(), x[~is_day].mean()
    means = [day, night, day / night, x[~weekend].mean(), x[weekend].mean() if weekend.any() else np.nan]
    first = [np.argmax(abs(profile - extreme) <= 1e-9 * x.std()) for extreme in (profile.max(), profile.min())]
    wave = np.fft.rfft(profile)[1] / 12
    acrophase = -np.angle(wave) * 12 / np.pi % 24
    cosine = [profile.mean(), abs(wave), acrophase, abs(wave) ** 2 / 2 / profile.var(), abs((acrophase - 4) % 24 - 12)]
    daily = [*moments, *shape, *profile, *means, *first, profile.max(), profile.min()]
    return daily, [*cosine, np.mean(np.diff(x) ** 2) / x.var()]


def of_minutes(series: pd.Series, hourly: Array) -> tuple[list[Any], list[Any]]:
    """The sleep features, and the activity patterns."""
    x, days = series.to_numpy(), len(series) / 1440
    smooth = series.rolling(61, center=True, min_periods=1).mean().to_numpy()
    threshold = np.quantile(smooth, 0.4) + 1e-9 * x.std()
    starts, lengths = runs(smooth <= threshold)
    starts, lengths = starts[lengths >= 240], lengths[lengths >= 240]
    asleep = np.zeros(len(x), bool)
    for start, length in zip(starts, lengths, strict=True):
        asleep[start : start + length] = True
    onsets, hours = series.index[0].hour + (series.index[0].minute + starts) / 60, lengths / 60
    clock = [stats.circmean(onsets, 36, 12), stats.circmean(onsets + hours, 24, 0)]
    stirs = len(runs(asleep & (x > threshold))[0]) / hours.sum()
    sleep = [hours.sum(), len(hours), hours.mean(), hours.max(), *clock, asleep.mean(), stirs]

    low, high, top = np.quantile(x, [0.33, 0.67, 0.9])
    rolling = [series.rolling(60 * width).std(ddof=0).mean() for width in (1, 3, 6)]
    transitions = np.count_nonzero(np.diff((x > low).astype(int) + (x > high)))
    entropy = stats.entropy(np.bincount(np.minimum(49, 50 * (x - x.min()) / np.ptp(x) + 1e-9).astype(int)), base=2)
    centred, bouts = hourly - hourly.mean(), runs((x <= low) & ~asleep)[1]
    still = [(bouts >= 30).sum() / days, bouts[bouts >= 30].sum() / days, (runs(x >= top)[1] <= 10).sum() / days]
    changes = [np.abs(np.diff(x)).mean(), transitions, transitions / days / 24]
    return sleep, [*rolling, *changes, entropy, centred[24:] @ centred[:-24] / (centred @ centred), *still]


def depresjon(folder: Path) -> Array:
    days, rows = pd.read_csv(folder / "scores.csv", index_col="number")["days"], []
    for path in sorted(folder.glob("*/*.csv")):
        frame = pd.read_csv(path, usecols=["timestamp", "activity"])
        series = frame["activity"].set_axis(pd.to_datetime(frame["timestamp"], format="%Y-%m-%d %H:%M:%S"))
        series = series.asfreq("1min").iloc[: days[path.stem] * 1440].ffill().astype(float)
        lower, upper = np.quantile(series, [0.25, 0.75])
        series = series.clip(lower - 1.5 * (upper - lower), upper + 1.5 * (upper - lower))
        series = (series - series.mean()) / series.std(ddof=0)
        hourly = series.resample("1h").mean()
        (daily, circadian), (sleep, patterns) = of_hours(hourly), of_minutes(series, hourly.to_numpy())
        rows.append(daily + sleep + circadian + patterns)
    return np.array(rows)


def hurst(x: Array) -> Array:
    sizes, ranges = [2**power for power in range(4, 20) if 2**power <= x.shape[-1] / 2], []
    for size in sizes:
        blocks = x[:, : x.shape[-1] // size * size].reshape(len(x), -1, size)
        walks = (blocks - blocks.mean(axis=2, keepdims=True)).cumsum(axis=2)
        ranges.append(np.mean(np.ptp(walks, axis=2) / blocks.std(axis=2), axis=1))
    return np.polyfit(np.log(sizes), np.log(ranges), 1)[0]


def complexity(x: Array) -> list[float]:
    entropies = [antropy.perm_entropy(x, normalize=True), antropy.svd_entropy(x, normalize=True)]
    fractal = [antropy.higuchi_fd(x), antropy.petrosian_fd(x), antropy.detrended_fluctuation(x)]
    return [antropy.sample_entropy(x), *entropies, *fractal]


def eeg(path: Path) -> Array:
    """For each epoch, the band powers of each channel and then their complexity features."""
    epochs = np.load(path).astype(float)
    x = signal.sosfiltfilt(signal.butter(4, [0.5, 40], "bandpass", fs=256, output="sos"), epochs.reshape(-1, 1280))
    x = np.ascontiguousarray(signal.filtfilt(*signal.iirnotch(60, 30, 256), x))
    frequencies, density = signal.welch(x, 256, nperseg=256)
    bands = [(frequencies >= low) & (frequencies < high) for low, high in [(0.5, 4), (4, 8), (8, 13), (13, 30)]]
    power = np.column_stack([np.trapezoid(density[:, band], frequencies[band]) for band in bands])
    chaos = np.column_stack([[complexity(channel) for channel in x], hurst(x)])
    return np.hstack([power.reshape(len(epochs), -1), chaos.reshape(len(epochs), -1)])
