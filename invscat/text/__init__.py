"""Numbers and names as people type and read them: units, loads, sample lists, terminals and spreadsheets."""
