"""Quality-control files to records: the runs table, the template, and the wide sheets that people keep."""
