"""Linear programs on HiGHS, and the parts of them that several schemes share."""
