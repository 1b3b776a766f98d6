"""What runs beside each router for the large flows: it reads that router's database, and no other."""
