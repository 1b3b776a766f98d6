"""Flexile (Jiang, Li, Rao and Tawarmalani, CoNEXT 2022). Equation numbers are the paper's.

Offline, each flow is given *critical* scenarios that together reach its percentile. Online, flows that
are critical in the scenario at hand are served first.
"""
