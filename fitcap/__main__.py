"""`python -m fitcap`: the same as the `fitcap` command."""

from fitcap.cli import main

raise SystemExit(main())
