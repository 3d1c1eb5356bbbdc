"""Every feature and group by name."""

from myoloop.features import (
    amplitude,
    autoregressive,
    channel_pairs,
    counts,
    covariance,
    descriptors,
    distribution,
    nonlinear,
    spectrum,
    wavelets,
)

FEATURES = {
    feature.name: feature
    for module in (
        amplitude,
        counts,
        distribution,
        autoregressive,
        descriptors,
        spectrum,
        wavelets,
        nonlinear,
        channel_pairs,
        covariance,
    )
    for feature in module.FEATURES
}

_HTD = ("MAV", "ZC", "SSC", "WL")
_LS4 = ("LS", "MFL", "MSR", "WAMP")
_TDPSD = ("M0", "M2", "M4", "SPARSI", "IRF", "WLF")
_HU_BANDS = "wavelet=sym3, stats=max+singular+power+var+std+wl+entropy"

GROUPS = {
    "HTD": _HTD,
    "TDAR": (*_HTD, "AR"),
    "LS4": _LS4,
    "LS9": (*_LS4, "ZC", "RMS", "IAV", "DASDV", "VAR"),
    "TDPSD": _TDPSD,
    "TSTD": ("MAVFD", "DASDV", "WAMP", "ZC", "MFL", "SAMPEN", *_TDPSD),
    "ITD": ("ISD", "COR", "MDIFF", "MLK"),
    "HJORTH": ("ACT", "MOB", "COMP"),
    "COMB": ("WL", "SSC", "LD", "AR(order=9)"),
    "MSWT": ("WENG", "WV", "WWL", "WENT"),
    "HU27": (
        *("MAV", "MAVSLP", "WAMP", "VAR", "ZC", "SSC", "WL", "RMS", "AR", "AR(diff=1)"),
        *("MDF", "MNF", f"DWT({_HU_BANDS})", f"WPT({_HU_BANDS})", "LYAP"),
    ),
}
