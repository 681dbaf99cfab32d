"""Sum-of-pairs multiple alignment of more sequences than a whole table can hold."""
