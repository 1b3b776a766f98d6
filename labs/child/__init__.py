"""The process that a student's work runs in. Nothing here knows a right answer."""
