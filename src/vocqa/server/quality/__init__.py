"""Quality-control runs, their evaluations and their forms."""
