"""`dialect = "t7"`: Deutsche Börse's FIX LF. docs/t7.md says which of it is inferred."""

from gateway.dialects.t7.application import T7Application

__all__ = ["T7Application"]
