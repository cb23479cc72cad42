"""What netting sets are worth on each path."""
