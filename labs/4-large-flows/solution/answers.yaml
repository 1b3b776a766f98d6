# A number after each key. README.md has the questions.
prediction: 32
busiest_by_destination: 47
most_overcount: 50000
counters_for_half_a_percent: 200
