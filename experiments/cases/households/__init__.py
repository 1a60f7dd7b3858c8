"""The cases of the studies on homes, their feeders and rented storage."""
