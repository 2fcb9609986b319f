"""fwbsim beside a venue on QuickFIX C++, on the same bytes."""
