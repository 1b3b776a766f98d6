# A number after each key. README.md has the questions.
prediction: 3
rule_ratio: 2.6
rules_for_four_links: 5
flows_from_one_switch: 11
