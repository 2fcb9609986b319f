"""`fwbsim simulate`, and the market of `fwbsim serve --bots`."""
