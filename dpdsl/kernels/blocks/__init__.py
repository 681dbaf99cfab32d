"""The Four-Russians method."""
