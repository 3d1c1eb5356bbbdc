"""The service's own state, in SQLite or PostgreSQL.

``Database`` hands out connections, and each sibling module has the queries for one topic.
"""

from myoloop.service.store.database import Database, StoreUnavailable

__all__ = ["Database", "StoreUnavailable"]
