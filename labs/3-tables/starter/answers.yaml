# A number after each key. README.md has the questions.
prediction:
rule_ratio:
rules_for_four_links:
flows_from_one_switch:
