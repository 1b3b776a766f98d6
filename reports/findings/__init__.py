"""What a run found, as sentences and tables. Nothing here draws."""
