"""The state file: what the node has learned, kept across restarts."""
