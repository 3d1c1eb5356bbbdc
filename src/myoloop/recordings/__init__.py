"""From files to recordings and labelled segments.

The names load on first use, so that serving, which needs only ``segments``, imports no reader.
"""

from typing import TYPE_CHECKING

from myoloop._core.lazy import lazy_exports

__all__ = [
    "Device",
    "IngestSettings",
    "MatchedFile",
    "Recording",
    "Segment",
    "SubjectData",
    "find_subjects",
    "load_subject",
    "open_subject",
    "propose_settings",
    "read_recording",
    "save_subject",
]

if TYPE_CHECKING:
    from myoloop.recordings.patterns import MatchedFile
    from myoloop.recordings.proposal import propose_settings
    from myoloop.recordings.reading import read_recording
    from myoloop.recordings.recording import Recording
    from myoloop.recordings.segments import Device, Segment, SubjectData
    from myoloop.recordings.settings import IngestSettings
    from myoloop.recordings.storage import open_subject, save_subject
    from myoloop.recordings.subjects import find_subjects, load_subject
else:
    __getattr__ = lazy_exports(
        __name__,
        {
            "Device": "segments",
            "IngestSettings": "settings",
            "MatchedFile": "patterns",
            "Recording": "recording",
            "Segment": "segments",
            "SubjectData": "segments",
            "find_subjects": "subjects",
            "load_subject": "subjects",
            "open_subject": "storage",
            "propose_settings": "proposal",
            "read_recording": "reading",
            "save_subject": "storage",
        },
    )
