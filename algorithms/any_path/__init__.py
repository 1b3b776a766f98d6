"""The most flow over any paths, and the proof of how much that is.

Flows to one target are one commodity. That loses nothing, and the result is forwarded hop by hop.
"""
