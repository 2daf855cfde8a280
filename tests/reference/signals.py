"""Writes signals.json: filters, band power, peaks and complexity, from SciPy and antropy."""

import antropy
import numpy as np
from fixtures import Array, save
from scipy import signal

RATE = 128
BANDS = {"delta": (0.5, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30)}

Features = dict[str, float]


def channels() -> dict[str, Array]:
    """A noisy rhythm, a drift far from 0, and whole numbers with many ties."""
    random = np.random.default_rng(0)
    time = np.arange(700) / RATE
    return {
        "wave": (np.sin(2 * np.pi * 1.7 * time) + random.normal(0, 0.4, len(time))).round(4),
        "drift": (5000 + random.normal(size=len(time)).cumsum()).round(2),
        "counts": random.poisson(3, len(time)).astype(float),
    }


def filtered(x: Array) -> dict[str, Array]:
    results = {}
    for order in (1, 4, 7):
        for name, edges, kind in [
            ("below: 15", 15, "lowpass"),
            ("above: 0.5", 0.5, "highpass"),
            ("above: 0.5, below: 40", [0.5, 40], "bandpass"),
            ("above: 50, below: 52", [50, 52], "bandpass"),
        ]:
            sections = signal.butter(order, edges, kind, fs=RATE, output="sos")
            results[f"butterworth, {name}, order: {order}"] = signal.sosfiltfilt(sections, x)
    results["notch, frequency: 60"] = signal.filtfilt(*signal.iirnotch(60, 30, RATE), x)
    results["notch, frequency: 10, quality: 2"] = signal.filtfilt(*signal.iirnotch(10, 2, RATE), x)
    return results


def band_power(x: Array, segment: int, relative: bool = False) -> Features:
    frequencies, density = signal.welch(x, RATE, nperseg=min(segment, len(x)))
    total = np.trapezoid(density, frequencies) if relative else 1
    inside = {name: (frequencies >= low) & (frequencies < high) for name, (low, high) in BANDS.items()}
    return {name: np.trapezoid(density[band], frequencies[band]) / total for name, band in inside.items()}


def hurst(x: Array) -> float:
    sizes = [2**power for power in range(4, 20) if 2**power <= len(x) / 2]
    ranges = []
    for size in sizes:
        blocks = x[: len(x) // size * size].reshape(-1, size)
        walks = (blocks - blocks.mean(axis=1, keepdims=True)).cumsum(axis=1)
        ranges.append(np.mean(np.ptp(walks, axis=1) / blocks.std(axis=1)))
    return float(np.polyfit(np.log(sizes), np.log(ranges), 1)[0])


def complexity(x: Array) -> Features:
    return {
        "sample_entropy": antropy.sample_entropy(x),
        "permutation_entropy": antropy.perm_entropy(x, normalize=True),
        "svd_entropy": antropy.svd_entropy(x, normalize=True),
        "higuchi": antropy.higuchi_fd(x),
        "petrosian": antropy.petrosian_fd(x),
        "dfa": antropy.detrended_fluctuation(x),
        "hurst": hurst(x),
    }


def gait(data: dict[str, Array], vertical: str, prominence: float, gap: float) -> Features:
    peaks, _ = signal.find_peaks(data[vertical], prominence=prominence, distance=max(1, gap * RATE))
    return {
        "steps": len(peaks),
        "step_time": np.diff(peaks).mean() / RATE,
        "cadence": len(peaks) * 60 * RATE / len(data[vertical]),
        "arm_swing": np.ptp(np.hypot(data["wave"], data["counts"])),
    }


def main() -> None:
    data = channels()
    cases: dict[str, Features] = {}
    for channel, x in data.items():
        places = [0, 1, 2, 30, 211, 350, 523, 680, 698, 699]
        steps = {
            f"{{use: {step}}}, {{use: samples}}": {str(place): y[place] for place in places}
            for step, y in filtered(x).items()
        }
        steps["{use: band_power}"] = band_power(x, 256)
        steps["{use: band_power, relative: true}"] = band_power(x, 256, relative=True)
        steps |= {f"{{use: band_power, segment: {size}}}": band_power(x, size) for size in (100, 173, 5000)}
        steps["{use: complexity}"] = complexity(x)
        for step, features in steps.items():
            cases.setdefault(step, {}).update({f"{channel}_{name}": value for name, value in features.items()})
    start = "use: gait, gyroscope: [wave, counts]"
    cases[f"{{{start}, vertical: wave}}"] = gait(data, "wave", 0.5, 0.5)
    for vertical, prominence, gap in [("wave", 1.2, 0.05), ("drift", 2, 0.1), ("counts", 3, 0.001)]:
        step = f"{{{start}, vertical: {vertical}, prominence: {prominence}, min_gap: {gap}s}}"
        cases[step] = gait(data, vertical, prominence, gap)
    save("signals", {"channels": data, "cases": cases})


if __name__ == "__main__":
    main()
