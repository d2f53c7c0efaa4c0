"""What a run tells its user: the summary and the figure."""
