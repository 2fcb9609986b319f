"""What a case is: the scenario format, the instruments that it names, and choosing cases."""
