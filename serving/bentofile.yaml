# A bento of the service, for a machine on which myoloop is installed: see docs/operations.md.
# It holds no model and no recording. Those stay in the project and its registry.
service: service:Myoloop
description: Movement decisions from surface EMG. Set MYOLOOP_PROJECT to the project's folder.
include:
  - service.py
python:
  lock_packages: false # myoloop is installed from its wheel or repository, not from an index
