"""From finished tasks to the files of a result folder."""
