"""Puts findings, figures and the explorer together as `report.html`, with a map that the live page shares."""
