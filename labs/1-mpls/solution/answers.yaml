# A number after each key. README.md has the questions.
prediction: 16.7
ecmp_limit: 10
ecmp_loss_at_24: 37.5
slots_through_b: 171
