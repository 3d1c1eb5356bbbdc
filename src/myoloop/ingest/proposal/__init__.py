"""Proposing ingest settings for a folder, and asking what its files leave open."""

from myoloop.ingest.proposal.proposing import Proposal, propose_settings
from myoloop.ingest.proposal.questions import Question

__all__ = ["Proposal", "Question", "propose_settings"]
