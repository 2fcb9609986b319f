from tests.support.supervised import log_on, running, venue  # noqa: F401
