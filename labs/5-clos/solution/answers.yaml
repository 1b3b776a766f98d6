# A number after each key. README.md has the questions.
prediction: 50
upflow_of_4_4: 0
capacity_without_an_l1: 50
l2_failures_masked: 7
