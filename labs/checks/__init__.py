"""One module for each lab, with its `PARTS`. Students' code never runs in this process."""
