"""What one party can do within the limits, and how long another then waits."""
