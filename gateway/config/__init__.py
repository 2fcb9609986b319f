"""A venue's configuration: TOML in, the settings of engine, clock and sessions out."""

from gateway.config.reading import ConfigError
from gateway.config.resolved import Config, load_config, parse_config

__all__ = ["Config", "ConfigError", "load_config", "parse_config"]
