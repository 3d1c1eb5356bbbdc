"""Every feature of one window from its formula, in float64, or from a library that has it."""

import itertools

import numpy as np
import pywt
from scipy import signal, stats
from scipy.spatial.distance import pdist, squareform
from statsmodels.regression.linear_model import burg
from statsmodels.tsa.stattools import levinson_durbin, pacf_burg

RATE = 1000.0


def rms(x):
    return np.sqrt(np.mean(x**2))


def mav(x, diff=0):
    return np.mean(np.abs(np.diff(x, diff)))


def energy(x, diff=0):
    return np.sum(np.diff(x, diff) ** 2)


def length(x, diff=1):
    return np.sum(np.abs(np.diff(x, diff)))


def mobility(x):
    return np.sqrt(energy(x, 1) / energy(x))


def crossings(x, threshold=0):
    return np.sum((x[1:] * x[:-1] < 0) & (np.abs(np.diff(x)) > threshold))


def turns(x, threshold=0):
    d = np.diff(x)
    return np.sum((d[1:] * d[:-1] < 0) & (np.maximum(abs(d[1:]), abs(d[:-1])) > threshold))


def ar(x, order=4):
    return -burg(x, order, demean=False)[0]


def cepstrum(x, order=4):
    """The model's cepstrum, from its spectrum rather than by the recursion."""
    spectrum = np.fft.rfft([1, *ar(x, order)], 2**14)
    return np.fft.irfft(-np.log(np.abs(spectrum) ** 2))[1 : order + 1]


def spectrum(x):
    size = 2 ** int(np.ceil(np.log2(len(x))))
    _, density = signal.periodogram(
        x, nfft=size, detrend=False, return_onesided=False, scaling="spectrum"
    )
    return np.arange(size // 2) * RATE / size, density[: size // 2]


def median_frequency(x):
    hz, power = spectrum(x)
    return hz[np.searchsorted(np.cumsum(power), power.sum() / 2, side="right")]


def band_roots(x):
    hz, power = spectrum(x)
    bands = itertools.pairwise([20, 92, 163, 235, 305, 378, 450])
    return [np.sqrt(power[(hz > low) & (hz < high)]).mean() ** (2 / 3) for low, high in bands]


def descriptors(x):
    def six(v):
        scaled = (
            np.sqrt(energy(v)) / (len(v) - 1),
            rms(np.diff(v)),
            np.sqrt(energy(v, 2) / (len(v) - 1)),
        )
        m0, m2, m4 = 10 * np.array(scaled) ** 0.1
        sparseness = np.sqrt(abs((m0 - m2) * (m0 - m4))) / m0
        shape = m2 / np.sqrt(m0 * m4), np.sqrt(length(v) / length(v, 2))
        return np.log(np.abs([m0, m0 - m2, m0 - m4, sparseness, *shape]))

    a, b = six(x), six(np.log(x**2 + 2.0**-52))
    return -2 * a * b / (a**2 + b**2)


BAND_STATISTICS = {
    "mean": np.mean,
    "std": np.std,
    "var": np.var,
    "power": lambda c: np.mean(c**2),
    "logpower": lambda c: np.log(np.mean(c**2)),
    "singular": lambda c: np.linalg.svd(c[None], compute_uv=False)[0],
    "max": lambda c: np.abs(c).max(),
    "mav": mav,
    "wl": length,
    "logenergy": lambda c: np.log(energy(c)),
    "entropy": lambda c: stats.entropy(c**2),
    "energy_var": lambda c: np.log(np.var(c**2)),
    "energy_wl": lambda c: np.log(length(c**2)),
}
EVERY_STATISTIC = "+".join(BAND_STATISTICS)


def wavelet(x, name, levels, statistics, packets=False):
    if packets:
        bands = [
            node.data for node in pywt.WaveletPacket(x, name, maxlevel=levels).get_level(levels)
        ]
    else:
        bands = pywt.wavedec(x, name, level=levels)
    return [BAND_STATISTICS[stat](band) for band in bands for stat in statistics.split("+")]


def _templates(x, size, count):
    return np.lib.stride_tricks.sliding_window_view(stats.zscore(x), size)[:count]


def sample_entropy(x, dimension=2, tolerance=0.3):
    shorter, longer = (
        np.sum(pdist(_templates(x, size, len(x) - dimension), "chebyshev") <= tolerance)
        for size in (dimension, dimension + 1)
    )
    return np.log(max(shorter, 1) / max(longer, 1))


def fuzzy_entropy(x, dimension=2, tolerance=0.3):
    def likeness(size):
        templates = _templates(x, size, len(x) - dimension)
        distances = pdist(templates - templates.mean(axis=1, keepdims=True), "chebyshev")
        return np.exp(-(distances**2) / tolerance).mean()

    return np.log(likeness(dimension) / likeness(dimension + 1))


def lyapunov(x, dimension=3, delay=1, separation=10, steps=5):
    orbit = _templates(x, (dimension - 1) * delay + 1, len(x))[:, ::delay]
    index = np.arange(len(orbit) - steps)
    distances = squareform(pdist(orbit[index]))
    distances[np.abs(index[:, None] - index) <= separation] = np.inf
    nearest = distances.argmin(axis=1)
    divergence = [
        np.log(np.linalg.norm(orbit[index + k] - orbit[nearest + k], axis=1)).mean()
        for k in range(steps + 1)
    ]
    return np.polyfit(np.arange(steps + 1) / RATE, divergence, 1)[0]


def phasors(window, measure):
    channels = window.T
    directions = np.exp(2j * np.pi * np.arange(len(channels)) / len(channels))

    def distances(series):
        points = np.array([measure(x) for x in series]) * directions
        return np.array([abs(a - b) for a, b in itertools.combinations(points, 2)])

    plain, derived = distances(channels), distances(np.diff(channels))
    return np.log([*plain, *(plain / derived)])


def correlations(window, diff=0):
    return np.corrcoef(np.diff(window.T, diff))[np.triu_indices(window.shape[1], 1)]


OF_ONE_CHANNEL = {
    "MAV": mav,
    "MAVFD": lambda x: mav(x, 1),
    "LOGMAV": lambda x: np.log(mav(x)),
    "LOGMAV(diff=1)": lambda x: np.log(mav(x, 1)),
    "LOGMAV(diff=2)": lambda x: np.log(mav(x, 2)),
    "IAV": lambda x: np.abs(x).sum(),
    "IEMG": lambda x: np.abs(x).sum(),
    "WL": length,
    "MFL": lambda x: np.log10(length(x)),
    "MLK": lambda x: np.log(np.abs(x).sum()) / len(x),
    "SSI": energy,
    "ISD": energy,
    "ACT": lambda x: np.mean(x**2),
    "RMS": rms,
    "DASDV": lambda x: rms(np.diff(x)),
    "MDIFF": lambda x: energy(x, 1) / len(x),
    "MZP": lambda x: np.sqrt(energy(x, 1) / len(x)),
    "MOB": mobility,
    "COMP": lambda x: mobility(np.diff(x)) / mobility(x),
    "PAP": lambda x: np.sqrt(energy(x) * energy(x, 1) / energy(x, 2)),
    "COR": lambda x: energy(x, 1) / (energy(x, 2) * energy(x)),
    "MAVSLP": lambda x: mav(x[len(x) // 2 :]) - mav(x[: len(x) // 2]),
    "MAVSLP(segments=3)": lambda x: np.diff(
        [mav(part) for part in np.split(x, [len(x) // 3, 2 * len(x) // 3])]
    ),
    "ZC": crossings,
    "ZC(threshold=0.7)": lambda x: crossings(x, 0.7 * rms(x)),
    "SSC": turns,
    "SSC(threshold=0.3, absolute=true)": lambda x: turns(x, 0.3),
    "WAMP": lambda x: np.sum(np.abs(np.diff(x)) > 0.5 * rms(x)),
    "MYOP": lambda x: np.mean(np.abs(x) > 0.5 * rms(x)),
    "MEAN": np.mean,
    "MPK": np.max,
    "VAR": np.var,
    "VAR(ddof=1)": lambda x: np.var(x, ddof=1),
    "SKEW": stats.skew,
    "KURT": lambda x: stats.kurtosis(x, fisher=False),
    "TM": lambda x: np.mean(np.abs(x) ** 3),
    "TM(order=4)": lambda x: np.mean(x**4),
    "MSR": lambda x: abs(np.emath.sqrt(x).mean()),
    "LD": lambda x: stats.gmean(np.abs(x)),
    "LS": lambda x: stats.lmoment(x, 2),
    "AR": ar,
    "AR(order=1)": lambda x: ar(x, 1),
    "AR(order=10)": lambda x: ar(x, 10),
    "AR(diff=1)": lambda x: ar(np.diff(x)),
    "AR(order=6, method=levinson)": lambda x: -levinson_durbin(x, 6)[1],
    "RC": lambda x: -pacf_burg(x, 4, demean=False)[0][1:],
    "RC(order=5, diff=2, method=levinson)": lambda x: -levinson_durbin(np.diff(x, 2), 5)[2][1:],
    "CC": cepstrum,
    **{
        name: lambda x, k=k: descriptors(x)[k]
        for k, name in enumerate(["M0", "M2", "M4", "SPARSI", "IRF", "WLF"])
    },
    "MNP": lambda x: spectrum(x)[1].mean(),
    "MNF": lambda x: np.average(spectrum(x)[0], weights=spectrum(x)[1]),
    "MDF": median_frequency,
    "SM": lambda x: spectrum(x)[0] ** 2 @ spectrum(x)[1],
    "SM(order=1)": lambda x: spectrum(x)[0] @ spectrum(x)[1],
    "DFTR": band_roots,
    "DWT": lambda x: wavelet(x, "db4", 3, "mean+std+power"),
    "DWT(wavelet=haar, levels=1)": lambda x: wavelet(x, "haar", 1, "mean+std+power"),
    f"DWT(wavelet=sym3, stats={EVERY_STATISTIC})": lambda x: wavelet(x, "sym3", 3, EVERY_STATISTIC),
    "WPT": lambda x: wavelet(x, "db4", 3, "mean+std+power", packets=True),
    "WPT(wavelet=coif5, levels=2, stats=max)": lambda x: wavelet(
        x, "coif5", 2, "max", packets=True
    ),
    "WENG": lambda x: wavelet(x, "sym8", 7, "logenergy"),
    "WV": lambda x: wavelet(x, "sym8", 7, "energy_var"),
    "WWL": lambda x: wavelet(x, "sym8", 7, "energy_wl"),
    "WENT": lambda x: wavelet(x, "sym8", 7, "entropy"),
    "SAMPEN": sample_entropy,
    "SAMPEN(dimension=3, tolerance=0.6)": lambda x: sample_entropy(x, 3, 0.6),
    "FUZZYEN": fuzzy_entropy,
    "LYAP": lyapunov,
    "LYAP(dimension=2, delay=3, separation=4, steps=2)": lambda x: lyapunov(x, 2, 3, 4, 2),
}

OF_ALL_CHANNELS = {
    "CORR": correlations,
    "CORR(diff=1)": lambda window: correlations(window, 1),
    "RMSPHASOR": lambda window: phasors(window, rms),
    "WLPHASOR": lambda window: phasors(window, length),
}


def reference(spec, window):
    """One row of features for a window of shape (n_samples, n_channels)."""
    window = window.astype(float)
    if spec in OF_ALL_CHANNELS:
        return OF_ALL_CHANNELS[spec](window)
    return np.ravel([OF_ONE_CHANNEL[spec](x) for x in window.T.copy()])
