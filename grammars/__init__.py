"""The Lark grammar of the recurrence language."""
