"""Aspecular viewing angles in degrees, in the order that arrays hold them."""

ANGLES = (-15, 15, 25, 45, 75, 110)
FIVE_ANGLES = ANGLES[1:]
