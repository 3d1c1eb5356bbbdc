"""The clinician's page: its static files, and what it says about each subject."""
