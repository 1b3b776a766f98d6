# A number after each key. README.md has the questions.
prediction: 0.1
longest_silence_unnoticed: 40
ospf_without_a_b: 11.5
central_without_a_b: 12
