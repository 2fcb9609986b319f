"""`fwbsim certify`: leads a FIX client through cases and judges what it sends."""
