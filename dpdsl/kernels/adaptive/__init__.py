"""Vector code for a band that follows the cells that still matter."""
