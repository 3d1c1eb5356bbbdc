"""What a page needs from the registry and from training, which workers do not import."""

import time
from typing import Any, NamedTuple

from myoloop._core.arrays import Mask
from myoloop._core.errors import MyoloopError
from myoloop.registry.records import RegistryUnavailable
from myoloop.service.jobs.context import Context
from myoloop.service.store import jobs, live, subjects, tables
from myoloop.service.store.live import present_mask
from myoloop.service.store.subjects import Champion
from myoloop.training.retraining import standby_accuracy

_LOOK_EVERY_S = 0.5
_STALE_S = 15.0
_VERSIONS_SHOWN = 30


class _Question(NamedTuple):
    subject: str
    champion: Champion
    mask: Mask | None
    last_job_change: float


class ModelSummaries:
    """Keeps each watched subject's versions, and its standby's accuracy, in the store."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._answered: dict[_Question, float] = {}
        self._accuracies: dict[_Question, float | None] = {}
        self._next_look = 0.0

    def step(self) -> None:
        """Renew at most one, so that a calibration never waits long behind this."""
        now = time.monotonic()
        if now < self._next_look:
            return
        questions = self._questions()
        self._answered = {q: then for q, then in self._answered.items() if q in questions}
        self._accuracies = {q: a for q, a in self._accuracies.items() if q in questions}
        due = [q for q in questions if q not in self._answered or now > self._answered[q]]
        if not due:
            self._next_look = now + _LOOK_EVERY_S
            return
        question = min(due, key=lambda q: self._answered.get(q, 0))
        self._answered[question] = now + _STALE_S
        outlook = self._versions(question.subject) | {
            "bundle_id": question.champion.bundle_id,
            "mask": question.mask and tables.mask_text(question.mask),
            "standby_accuracy": self._standby_accuracy(question),
        }
        with self._context.database.write() as connection:
            live.set_outlook(connection, question.subject, outlook)

    def _questions(self) -> list[_Question]:
        questions = []
        with self._context.database.read() as connection:
            for subject in live.watched(connection):
                row = subjects.read(connection, subject)
                if row and row.champion:
                    mask = present_mask(row.declared_mask, live.presences(connection, subject))
                    changes = [job.updated for job in jobs.of_subject(connection, subject)]
                    questions.append(_Question(subject, row.champion, mask, max([0, *changes])))
        return questions

    def _versions(self, subject: str) -> dict[str, Any]:
        registry = self._context.registry
        try:
            versions, previous = registry.versions(subject), registry.previous_champion(subject)
        except RegistryUnavailable:
            return {"versions": None, "previous": None}
        shown = [
            {
                "version": each.version,
                "kind": each.kind,
                "parent_version": each.parent_version,
                "channel_mask": each.channel_mask,
                "created": each.created_at,
                "run_url": each.run_url,
            }
            for place, each in enumerate(reversed(versions))
            if place < _VERSIONS_SHOWN or each.is_champion
        ]
        return {"versions": shown, "previous": previous}

    def _standby_accuracy(self, question: _Question) -> float | None:
        """Only without two channels or more: the bundle knows the rest."""
        mask = question.mask
        if mask is not None and mask.count(False) > 1 and question not in self._accuracies:
            try:
                bundle = self._context.bundle(question.subject, question.champion)
                self._accuracies[question] = float(standby_accuracy(bundle, mask))
            except (MyoloopError, OSError):
                return None
        return self._accuracies.get(question)
