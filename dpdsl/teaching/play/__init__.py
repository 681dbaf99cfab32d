"""`dpdsl play`: the page, with the recurrence, params and sequences editable."""
