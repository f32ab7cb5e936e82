"""What all commands share: exit codes, and refusals without a traceback."""

import signal
import sys
from collections.abc import Callable, Iterable

from corsing.exceptions import InputError
from pipeline.exceptions import Interrupted, PipelineError
from pipeline.text import printable, say

DONE, TRIALS_FAILED, BAD_INPUT = 0, 1, 2


def run(action: Callable[[], int]) -> int:
    """Call `action`, and turn a refusal or an interrupt into a message and an exit code."""
    try:
        return action()
    except (InputError, PipelineError, OSError) as error:
        say(f"error: {error}")
        return BAD_INPUT
    except Interrupted as interruption:
        return 128 + interruption.signal_number
    except KeyboardInterrupt:
        return 128 + signal.SIGINT


def show(lines: Iterable[str]) -> None:
    """Print lines that may hold users' text, in a form that any terminal or log can take."""
    encoding = sys.stdout.encoding or "utf-8"
    for line in lines:
        print(printable(line).encode(encoding, "backslashreplace").decode(encoding))
