"""The default ncflow on 1,739 autonomous systems, with 3 million flows, to a proven gap (3 minutes)."""

from benchmarks.ncflow_kdl import at_scale


def main() -> None:
    at_scale("ASN2k", {"gravity": (4e6, 8e6)}, (None,))
