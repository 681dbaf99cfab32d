"""From a call's arguments to its result: encode, choose a kernel, run it, and shape what it found."""
