from lagweave.cli import main

raise SystemExit(main())
