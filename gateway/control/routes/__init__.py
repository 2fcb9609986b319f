"""Each module here and below is mounted: its `router`, and what its `attach(app, control)` adds.

A route is `async def` and awaits nothing between reading the venue and acting on it, because the
loop is the only writer. Its function's name is its command in `fwbsim ctl`. One that changes
anything does so inside an `audit.Act`; one that reads much calls `pacing.pause` as it goes.
"""
