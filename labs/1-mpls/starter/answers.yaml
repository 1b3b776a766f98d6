# A number after each key. README.md has the questions.
prediction:
ecmp_limit:
ecmp_loss_at_24:
slots_through_b:
