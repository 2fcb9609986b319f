"""One message by itself: its form, its times, and whether it contradicts itself."""
