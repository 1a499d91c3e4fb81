"""The peaks of memory."""
