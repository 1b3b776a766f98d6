"""How an experiment's tasks get done: by one worker or by many, and each saved as it finishes."""
