"""Each module here is mounted: its `router`, and whatever its `attach(app, control)` adds.

A route is `async def` and awaits nothing between reading the venue and acting on it, because the
loop is the only writer. Its function's name is its command in `fwbsim ctl`.
"""
