# A number after each key. README.md has the questions.
prediction: 50
loss_on_one_tunnel: 28.6
loss_after_the_cut: 64.3
rules_for_both_tunnels: 5
