"""The service's routes, as methods."""

import time
from collections.abc import Collection, Iterable, Sequence
from os import PathLike
from typing import Self

from numpy.typing import ArrayLike

from myoloop._core.errors import MyoloopError
from myoloop.client.connection import Connection, escaped, subject_path
from myoloop.client.replies import Event, Job, Prediction, Retraining, Subject, read, read_field
from myoloop.client.stream import LiveStream

_POLL_S = 0.2


class Client:
    """Talks to ``myoloop serve``. Threads may share a client, but not a stream.

    ``url`` defaults to ``MYOLOOP_URL`` or else ``http://127.0.0.1:3000``, and ``key`` to
    ``MYOLOOP_KEY``. ``ca_file`` holds the certificates to trust instead of the system's. Every
    failure is a ``MyoloopError``, whose ``code`` is the service's, or ``unreachable``.
    """

    def __init__(
        self,
        url: str | None = None,
        key: str | None = None,
        *,
        ca_file: str | PathLike[str] | None = None,
        timeout_s: float = 30.0,
    ) -> None:
        self._connection = Connection(url, key, ca_file, timeout_s)
        self.url = self._connection.url

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connections. Close any streams first."""
        self._connection.close()

    def predict(
        self, subject: str, samples: ArrayLike, channel_mask: Sequence[bool] | None = None
    ) -> Prediction:
        """One decision per step of ``samples``, shape (n_samples, n_channels), with no history."""
        body = {"subject": subject, "samples": samples, "channel_mask": channel_mask}
        return read(Prediction, self._connection.request("POST", "/v1/predict", body))

    def stream(
        self,
        subject: str,
        channel_mask: Sequence[bool] | None = None,
        *,
        patience_s: float = 0.25,
        sample_rate_hz: float | None = None,
        n_channels: int | None = None,
    ) -> LiveStream:
        """Open a live stream. It holds still when a reply takes longer than ``patience_s``.

        With ``sample_rate_hz`` and ``n_channels``, a model for another device is refused, and a
        subject with no model yet is let in, to be enrolled from the clinician's page.
        """
        if (sample_rate_hz is None) != (n_channels is None):
            raise MyoloopError("give both sample_rate_hz and n_channels, or neither")
        device = (
            None if sample_rate_hz is None or n_channels is None else (sample_rate_hz, n_channels)
        )
        return LiveStream(self._connection, subject, channel_mask, patience_s, device)

    def subjects(self) -> list[Subject]:
        """The subjects that this key may see."""
        reply = self._connection.request("GET", "/v1/subjects")
        return [read(Subject, each) for each in reply["subjects"]]

    def subject(self, subject: str) -> Subject:
        return read(Subject, self._connection.request("GET", subject_path(subject)))

    def declare_mask(self, subject: str, channel_mask: Sequence[bool]) -> Retraining | None:
        """Use only the channels marked true, for every gateway and across restarts."""
        body = {"channel_mask": channel_mask}
        reply = self._connection.request("PUT", f"{subject_path(subject)}/channels", body)
        return read_field("retraining", reply)

    def set_adaptation(self, subject: str, enabled: bool) -> Subject:
        """Switch adaptation on or off, for every gateway and across restarts. For operators."""
        path = f"{subject_path(subject)}/adaptation"
        return read(Subject, self._connection.request("PUT", path, {"enabled": enabled}))

    def calibrate(
        self,
        subject: str,
        segments: Iterable[tuple[str, ArrayLike]],
        *,
        ignored: Collection[str] = (),
    ) -> Job:
        """Queue a recalibration from a few seconds of each movement, as (label, samples) pairs.

        Pairs with a label in ``ignored`` are activities that should not move the hand.
        """
        pairs = list(segments)
        if not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs):
            raise MyoloopError(
                "segments must be (label, samples) pairs, such as a dict's items()",
                "invalid_request",
            )
        flags = {
            label: {"ignored": True}
            for label in ([ignored] if isinstance(ignored, str) else ignored)
        }
        body = {"segments": [{"label": k, "samples": x, **flags.get(str(k), {})} for k, x in pairs]}
        reply = self._connection.request("POST", f"{subject_path(subject)}/calibrations", body)
        return read(Job, reply)

    def events(self, subject: str, *, after: int | None = None, limit: int = 200) -> list[Event]:
        """The latest events, or those that follow the event with id ``after``. Oldest first."""
        path = f"{subject_path(subject)}/events"
        reply = self._connection.request("GET", path, after=after, limit=limit)
        return [read(Event, each) for each in reply["events"]]

    def jobs(self, subject: str) -> list[Job]:
        """The subject's recent jobs, oldest first."""
        reply = self._connection.request("GET", f"{subject_path(subject)}/jobs")
        return [read(Job, each) for each in reply["jobs"]]

    def job(self, job_id: str) -> Job:
        if not isinstance(job_id, str) or not job_id:
            raise MyoloopError(f"job_id must be a job's id, such as job.id, got {job_id!r:.80}")
        return read(Job, self._connection.request("GET", f"/v1/jobs/{escaped(job_id)}"))

    def wait(self, job_id: str, timeout_s: float = 900.0) -> Job:
        """The job, once it is ``done`` or has ``failed``."""
        started, job = time.monotonic(), None
        while True:
            try:
                job = self.job(job_id)
            except MyoloopError as error:  # a reply can name a job a moment before it is stored
                if error.code != "unknown_job" or time.monotonic() - started > min(timeout_s, 2):
                    raise
            if job and job.state in ("done", "failed"):
                return job
            if job and time.monotonic() - started > timeout_s:
                raise MyoloopError(
                    f"job {job_id} is still {job.state} after {timeout_s:g} s", "timeout"
                )
            time.sleep(_POLL_S)
