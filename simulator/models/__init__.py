"""Motion, sensing and channel: parameters only, and no state of a trial.

Each model can `sample` and give its `log_likelihood`. The world samples, and observers weigh.
"""
