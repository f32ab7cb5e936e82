"""What the pipeline raises."""


class PipelineError(ValueError):
    """A store, a cluster or an experiment was refused. The message names the cause and the fix."""


class Interrupted(KeyboardInterrupt):
    """A signal stopped the sweep. What had finished is in the store."""

    def __init__(self, signal_number: int) -> None:
        super().__init__(signal_number)
        self.signal_number = signal_number
