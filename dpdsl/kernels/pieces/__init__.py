"""A short query in a long text: pieces of the text, one in each lane."""
