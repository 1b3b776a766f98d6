# A number after each key. README.md has the questions.
prediction:
connections_for_two_percent:
loss_with_three_places:
mathis_megabits:
