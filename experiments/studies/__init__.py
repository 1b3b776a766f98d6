"""What an experiment may ask of each scheme beyond its scenarios. A study returns `Findings`."""
