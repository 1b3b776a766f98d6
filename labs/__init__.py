"""Teaching labs. Each folder has the text, the student's starter files, and an instructor's solution."""

__all__: list[str] = []
