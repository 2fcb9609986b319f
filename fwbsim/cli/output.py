from fwbsim.terminal import fail, new_app, warn

__all__ = ["fail", "new_app", "warn"]
