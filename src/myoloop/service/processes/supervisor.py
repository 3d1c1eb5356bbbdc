"""Keep the job runners alive, renew their leases, and take back the jobs of dead ones."""

import hashlib
import logging
import socket
import time
import uuid

from myoloop._core.children import Child
from myoloop.project.folder import Project
from myoloop.service.limits import Limits, count_from_environment
from myoloop.service.logs import log
from myoloop.service.processes.child_process import start_child
from myoloop.service.store import Database, jobs
from myoloop.service.store.jobs import Job

_RESTART_EVERY_S = 2.0


class Supervisor:
    """There is one per state folder, so a job owned here by no live runner has lost its runner."""

    def __init__(self, project: Project, database: Database, limits: Limits) -> None:
        self._project, self._database, self._limits = project, database, limits
        runners = count_from_environment("MYOLOOP_JOB_PROCESSES", 1)
        calibrating = count_from_environment("MYOLOOP_CALIBRATION_PROCESSES", min(runners, 1))
        self._sizes = {"retraining_runner": runners, "calibration_runner": calibrating}
        place = f"{socket.gethostname()} {project.state_dir}".encode(errors="replace")
        self._node = hashlib.sha256(place).hexdigest()[:12]
        self._runners: dict[str, Child] = {}
        self._endings: dict[str, str] = {}
        self._next_start = 0.0

    def step(self) -> None:
        self._replace_dead_runners()
        with self._database.read() as connection:
            running = jobs.running(connection)
        for job in running:
            if job.owner in self._runners:
                self._watch(job, job.owner)
            elif self._is_local(job) or job.due < time.time():
                self._take_back(job)

    def stop(self) -> None:
        """Stop the runners. Their jobs go back in the queue, and lose no attempt."""
        for runner in self._runners.values():
            runner.stop()
        with self._database.read() as connection:
            interrupted = [job for job in jobs.running(connection) if job.owner in self._runners]
        for job in interrupted:
            with self._database.write() as connection:
                jobs.postpone(connection, job, None)

    def _replace_dead_runners(self) -> None:
        for owner, runner in list(self._runners.items()):
            if (status := runner.poll()) is not None:
                how = f"was killed by signal {-status}" if status < 0 else f"exited with {status}"
                self._end(owner, f"the job's process {how}")
        if time.monotonic() < self._next_start:
            return
        for module, size in self._sizes.items():
            if sum(owner.endswith(module) for owner in self._runners) < size:
                owner = f"{self._node}-{uuid.uuid4().hex[:8]}-{module}"
                self._runners[owner] = start_child(module, self._project, owner)
                self._next_start = time.monotonic() + _RESTART_EVERY_S

    def _watch(self, job: Job, owner: str) -> None:
        if time.time() - job.updated > self._limits.job_timeout_s:
            self._end(owner, f"the job took longer than {self._limits.job_timeout_s:g} s")
        elif job.due - time.time() < jobs.LEASE_S * 0.75:
            with self._database.write() as connection:
                jobs.renew(connection, self._runners)

    def _end(self, owner: str, reason: str) -> None:
        self._runners.pop(owner).stop()
        endings = [*self._endings.items(), (owner, reason)]
        self._endings = dict(endings[-sum(self._sizes.values()) :])
        log("runner_ended", logging.ERROR, reason=reason)

    def _take_back(self, job: Job) -> None:
        reason = self._endings.get(job.owner or "", "the service stopped while the job was running")
        with self._database.write() as connection:
            if jobs.read(connection, job.id) == job:  # not renewed or ended in the meantime
                jobs.fail(connection, job, reason, self._limits.job_attempts)

    def _is_local(self, job: Job) -> bool:
        return (job.owner or "").startswith(self._node)
