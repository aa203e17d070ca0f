"""Zhao et al.: a wireless, injectable ECG, PPG and temperature ASIC in 180 nm."""
