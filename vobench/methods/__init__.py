"""Everything that can be run, behind one interface; `registry` finds each by name."""
