"""A failure of a run that is neither bad input nor a bug."""


class WorkerError(RuntimeError):
    """Workers keep dying, or there are none."""
