"""Watching real frames on the links: to trace probes, to write a pcap file, and to feed a detector."""
