# A number after each key. README.md has the questions.
prediction:
loss_on_one_tunnel:
loss_after_the_cut:
rules_for_both_tunnels:
