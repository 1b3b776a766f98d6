"""From what a class handed in to the files that are graded."""
