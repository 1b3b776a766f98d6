"""Reads a result folder, and derives from its tables what the summary, the findings and the figures share."""
