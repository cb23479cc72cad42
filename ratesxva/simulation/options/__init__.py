"""Options on the paths: hinges until they are exercised, and claims on the paths where they have been."""
