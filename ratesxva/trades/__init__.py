"""Trade terms and their values."""
