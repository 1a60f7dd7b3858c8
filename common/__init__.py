"""What every other package needs: errors, array types, compiled loops, settings and files."""
