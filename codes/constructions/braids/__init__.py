"""Braid codes: `line` in one dimension, `unitary` in more, each with a decoder and a designer."""
