"""What tests and benchmarks share: cases with their right outcomes, real trials, and scores."""
