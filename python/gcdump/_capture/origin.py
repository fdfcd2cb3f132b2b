"""Recognizes the interpreters and forks in which gcdump's hooks must do nothing."""

import sys


def is_sub_interpreter() -> bool:
    set_wakeup_fd = __import__("_signal").set_wakeup_fd  # which only the main one may call
    try:
        set_wakeup_fd(set_wakeup_fd(-1))
    except ValueError:
        return True
    return False


def is_about_to_exec() -> bool:
    """Tell a fork hook whether the subprocess module forked this process to call `preexec_fn`."""
    forker = sys._getframe(1).f_back
    function = forker and (forker.f_globals.get("__name__"), forker.f_code.co_name)
    return function == ("subprocess", "_execute_child")
