"""The drivers that run one problem on one kind of kernel."""
