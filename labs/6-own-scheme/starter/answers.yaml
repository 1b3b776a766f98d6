# A number after each key. README.md has the questions.
prediction:
line_worst_order:
line_best:
line_with_a_floor:
