"""What holds each plate and row of stiffeners at its size. Start at `finding.py`."""
