# A number after each key. README.md has the questions.
prediction:
intact_percent:
flexile_at_three_nines:
highest_beta_percent:
