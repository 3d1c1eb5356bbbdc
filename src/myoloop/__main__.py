"""``python -m myoloop`` runs the command line."""

from myoloop.cli import main

raise SystemExit(main())
