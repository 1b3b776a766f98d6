# A number after each key. README.md has the questions.
prediction: 69
line_worst_order: 1
line_best: 2
line_with_a_floor: 1.75
