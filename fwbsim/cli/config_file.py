"""A command's configuration. Importing this is slow, so a command does so once it runs."""

from pathlib import Path

from fwbsim.terminal import fail
from gateway.config import Config, ConfigError, load_config


def read_config(path: Path) -> Config:
    try:
        return load_config(path)
    except ConfigError as error:
        fail(error)
