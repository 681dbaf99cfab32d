"""What a recurrence allows: number types, value ranges, bounds, differences and rewrites."""
