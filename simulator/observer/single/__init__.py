"""One object: the filter and the smoother of a hidden Markov model whose states are places.

Read `belief`, `predict`, `update` and `smooth`, in that order. `forward` takes a frame through the
first three, and `observers` feeds it.
"""
