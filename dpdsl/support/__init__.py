"""What every layer uses: text, the shipped files, the disk cache and memos."""
