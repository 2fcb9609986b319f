"""SIGKILL at random moments under load, and a check after each that nothing is lost or doubled.

Three members trade and one quotes, in all five models, while the clock runs through the phases.
After each restart, with the members' own records as the measure:

- every message that a member had is resent the same, and no number stands for two messages;
- every request has exactly one answer, also if it had to be resent;
- the venue's live orders are the members', with the same filled and open quantities;
- every trade has its two fills and every fill its trade;
- at each limit, a member's orders fill in the order in which they were acknowledged.
"""
