"""The backward pass over filled tables, for a recurrence of any form."""
