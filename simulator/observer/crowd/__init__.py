"""Several objects at once. docs/crowds.md has the method.

`filtering` runs a frame through the other modules: `prediction`, `proposals`, `graph`, `update`
(which is `propagation`, then a `joint` search in each of the `groups`) and `learning`.
For a few walkers, the `exact` filter takes most frames instead.
"""
