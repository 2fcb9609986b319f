"""The store: one SQLite write for all that one read caused, before anything is sent."""

from gateway.journal.client_ids import ClientIds
from gateway.journal.database import FORMAT_VERSION, StoreError
from gateway.journal.journal import Journal

__all__ = ["FORMAT_VERSION", "ClientIds", "Journal", "StoreError"]
