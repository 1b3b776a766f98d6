"""One check for each lab. They use the model alone, so they are quick and need no root."""
