"""Workbooks. calamine decodes their values, after a skim has found what it does not tell."""
