"""Formats that are known but not read, and what to do with each."""

from myoloop._core.errors import MyoloopError
from myoloop.recordings.source import Source

_UNPACK = "Unpack it first."
_NO_SIGNAL = "It holds no signal."
_WITH_MNE = "Export it as EDF, for instance with MNE-Python."
_BY_MAGIC = {
    b"%PDF-": ("a PDF document", _NO_SIGNAL),
    b"\x89PNG\r\n": ("a picture", _NO_SIGNAL),
    b"\xff\xd8\xff\xe0": ("a picture", _NO_SIGNAL),
    b"\xff\xd8\xff\xe1": ("a picture", _NO_SIGNAL),
    b"Brain Vision Data Exchange": ("BrainVision's own format", _WITH_MNE),
    b"BrainVision Data Exchange": ("BrainVision's own format", _WITH_MNE),
    b"POLY SAMPLE FILE": ("TMSi's Poly5", "Export it as EDF or text."),
    b"TDSm": ("LabVIEW's TDMS", "Export it as CSV, for instance with npTDMS."),
    b"SQLite format 3": ("a SQLite database", "Export the table of samples as CSV."),
    b"ARROW1": ("an Arrow or Feather table", "Save it as Parquet."),
    b"fLaC": ("FLAC audio", "Convert it to WAV."),
    b"7z\xbc\xaf": ("a 7-Zip archive", _UNPACK),
    b"Rar!\x1a": ("a RAR archive", _UNPACK),
    b"\x28\xb5\x2f\xfd": ("packed with Zstandard", _UNPACK),
}
_BY_SUFFIX = {
    ".otb .otb+ .otb4": ("OT Bioelettronica's OTB+", "Export it from OT BioLab as .mat or CSV."),
    ".adicht .adidat": ("LabChart's own format", "Export it from LabChart as text."),
    ".hpf": ("Delsys's HPF", "Export it from EMGworks as text."),
    ".shpf .delsys": ("Delsys's own format", "Export it from Trigno Discover as text."),
    ".smr .smrx .s2rx": ("Spike2's own format", "Export it from Spike2 as EDF or text."),
    ".tdf": ("BTS's TDF", "Export it as C3D or text."),
    ".qtm": ("Qualisys's own format", "Export it from QTM as C3D."),
    ".x1d .x2d": ("Vicon's raw data", "Export it from Nexus as C3D or CSV."),
    ".rhd .rhs": ("Intan's own format", "Save the amplifier's data as a .mat or .npy matrix."),
    ".nev .ns2 .ns3 .ns4 .ns5 .ns6": ("Blackrock's own format", "Save the data as a .mat matrix."),
    ".abf": ("Axon's ABF", "Export it from Clampfit as text."),
    ".wdq": ("WinDaq's own format", "Export it from WinDaq as CSV."),
    ".ltx .rwx": ("Biometrics' own format", "Export it from DataLITE or DataLOG as text."),
    ".eeg .fif .gdf .cnt .fdt .mff": ("an EEG system's format", _WITH_MNE),
    ".rds .rda .rdata": ("R's own format", "Save it with write.csv."),
    ".sav .dta": ("a statistics program's table", "Save it as CSV."),
    ".pt .pth": ("a PyTorch file, which may hold a pickle", "Save the array with numpy.save."),
    ".mp3 .m4a .ogg .aac": ("compressed audio, which has lost detail", "Record to WAV."),
    ".mp4 .avi .mov": ("a video", _NO_SIGNAL),
    ".tar .tgz": ("a tar archive", _UNPACK),
}
_LAST_RESORT = {
    b"PK\x03\x04": "this is a zip archive. Unpack it first.",
    b"\x80": "this looks like a pickle, which is never loaded, because it can run code. Save the "
    "array with numpy.save.",
}


def refuse_known(source: Source) -> None:
    """Refuse a file that says what it is, before it can pass for text or raw samples."""
    for magic, known in _BY_MAGIC.items():
        if source.head.startswith(magic):
            raise _named(source, *known)


def unknown_format(source: Source) -> MyoloopError:
    """The error for a file that no format claims."""
    for suffixes, known in _BY_SUFFIX.items():
        if source.suffix in suffixes.split():
            return _named(source, *known)
    hints = (hint for magic, hint in _LAST_RESORT.items() if source.head.startswith(magic))
    otherwise = (
        "this is not a format that myoloop reads. Export it as CSV, EDF or .mat. If it is raw "
        "int16, end its name in .raw."
    )
    return source.error(next(hints, otherwise))


def _named(source: Source, name: str, advice: str) -> MyoloopError:
    return source.error(f"this is {name}, which is not read. {advice}")
