"""What happens within an interval, from one AGC signal to the next."""
