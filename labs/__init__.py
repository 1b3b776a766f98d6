"""The teaching labs, and what an instructor needs to write the check of one more."""

from wanlab.labs.errors import NotYetError
from wanlab.labs.parts import Part, Question, answer_parts
from wanlab.labs.work import Work

__all__ = ["NotYetError", "Part", "Question", "Work", "answer_parts"]
