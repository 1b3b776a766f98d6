# A number after each key. README.md has the questions.
prediction:
busiest_by_destination:
most_overcount:
counters_for_half_a_percent:
