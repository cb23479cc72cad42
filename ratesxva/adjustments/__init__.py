"""What both engines share: a profile, the integrator that turns it into adjustments, and break-evens."""
