# A number after each key. README.md has the questions.
prediction:
upflow_of_4_4:
capacity_without_an_l1:
l2_failures_masked:
