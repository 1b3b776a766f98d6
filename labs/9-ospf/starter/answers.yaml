# A number after each key. README.md has the questions.
prediction:
longest_silence_unnoticed:
ospf_without_a_b:
central_without_a_b:
