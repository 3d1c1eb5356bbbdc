"""The process that runs the clinic's jobs. It starts warm, and never queues behind retraining."""

import os
import sys

from myoloop.project.folder import find_project
from myoloop.service.background.children import lower_priority, when_parent_goes
from myoloop.service.background.runner import keep_running
from myoloop.service.logs import configure_logs, log


def main(owner: str) -> None:
    when_parent_goes(lambda: os._exit(0))
    lower_priority(half=True)  # after decisions, but before retraining: someone is waiting
    from myoloop.service.background.context import Context  # slow, so after the lines above
    from myoloop.service.background.rehearsal import ClassifierRehearsals, rehearse
    from myoloop.service.clinic.handlers import HANDLERS
    from myoloop.service.clinic.outlook import Outlooks

    configure_logs("calibrator")
    context = Context.of(find_project())
    rehearse(context)
    configure_logs("calibrator")  # MLflow has just added a handler of its own
    log("calibrator_ready")
    chores = [Outlooks(context).step, ClassifierRehearsals(context).step]
    keep_running(context, HANDLERS, owner, chores)


if __name__ == "__main__":
    main(sys.argv[1])
