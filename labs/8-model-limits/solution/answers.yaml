# A number after each key. README.md has the questions.
prediction: 22
connections_for_two_percent: 45
loss_with_three_places: 13.8
mathis_megabits: 3.42
