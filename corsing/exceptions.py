"""What the library raises and warns with."""


class InputError(ValueError):
    """A problem, formula or setting was refused. The message names the cause and the fix."""


class AccuracyWarning(UserWarning):
    """The solve goes on, but its answer may be poorer than expected."""


class SmallSolveWarning(AccuracyWarning):
    """The s and m that were asked for are too small, or do not suit each other."""
