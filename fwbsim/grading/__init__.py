"""`fwbsim grade`: passive grading of FIX log files."""
