"""Coupons as arrays, shared by calibration instruments and trades."""
