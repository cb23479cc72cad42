"""Indices, calendars, day counts, tenors and schedules."""
