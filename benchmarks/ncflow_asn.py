"""The default ncflow on 1,739 autonomous systems, with 3 million flows, to a proven gap (5 minutes)."""

from benchmarks.ncflow_kdl import at_scale


def main() -> None:
    at_scale("ASN2k", {"gravity": (3e6, 7e6)}, (0.05, 0.01))
