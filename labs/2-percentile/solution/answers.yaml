# A number after each key. README.md has the questions.
prediction: 50
intact_percent: 97.03
flexile_at_three_nines: 50
highest_beta_percent: 99.98
