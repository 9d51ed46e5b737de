"""What every PDF shares. Import it on first use: its library is slow to load."""
