"""fwbsim certify --strict --run "python -m tests.oms.system 4.4 [SWITCH ...]" """

import asyncio
import os
import sys

from tests.oms.system.driver import take_part

speaks, *switches = sys.argv[1:]
asyncio.run(take_part(os.environ["FWBSIM_URL"], os.environ["FWBSIM_TOKEN"], switches, speaks, 2))
