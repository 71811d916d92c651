"""Pictures, in `plots`, and the HTML page that gathers them, in `report`."""
