"""Run `bdarma`, and SIGKILL it at the nth call of a function: killable.py DOTTED.NAME N ARGUMENTS..."""

import os
import pkgutil
import signal
import sys

from bdarma_ops.cli.app import main

target, calls_left = sys.argv.pop(1), int(sys.argv.pop(1))
owner, _, name = target.rpartition(".")
original = getattr(pkgutil.resolve_name(owner), name)


def dying(*arguments, **options):
    global calls_left
    calls_left -= 1
    if not calls_left:
        os.kill(os.getpid(), signal.SIGKILL)
    return original(*arguments, **options)


setattr(pkgutil.resolve_name(owner), name, dying)
main()
