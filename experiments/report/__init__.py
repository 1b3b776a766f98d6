"""The report: sections made from a result folder alone, and the page that holds them."""
