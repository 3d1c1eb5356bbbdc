"""Proposing ingest settings for a folder, and asking what its files leave open."""

from myoloop.ingest.proposal.proposing import Proposal, propose_settings, window_for
from myoloop.ingest.proposal.questions import Choice, Question

__all__ = ["Choice", "Proposal", "Question", "propose_settings", "window_for"]
