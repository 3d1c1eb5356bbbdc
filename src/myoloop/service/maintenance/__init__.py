"""An operator's commands on a project's stored state. They need no running service."""
