"""What all commands share: exit codes, and refusals without a traceback."""

import signal
import sys
from collections.abc import Callable

from corsing.exceptions import InputError
from pipeline.exceptions import Interrupted, PipelineError

DONE, TRIALS_FAILED, BAD_INPUT = 0, 1, 2


def run(action: Callable[[], int]) -> int:
    """Call `action`, and turn a refusal or an interrupt into a message and an exit code."""
    try:
        return action()
    except (InputError, PipelineError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return BAD_INPUT
    except Interrupted as interruption:
        return 128 + interruption.signal_number
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
