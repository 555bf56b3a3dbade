"""The small causal network that streams: how it learns from a teacher, and how it becomes int8."""
