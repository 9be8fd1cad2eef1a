"""Work for other processes, which must be able to import it."""

import os


def process_id(task, advance):
    advance(0.5)
    return task, os.getpid()


def fail_elsewhere(parent, advance):
    if os.getpid() != parent:
        os._exit(1)
    return "done here"


def refuse(task, advance):
    raise ValueError(task)
