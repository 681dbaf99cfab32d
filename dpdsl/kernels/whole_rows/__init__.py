"""Each row striped over the lanes, for recurrences whose cases read any earlier row, or a whole one."""
