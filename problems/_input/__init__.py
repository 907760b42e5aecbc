"""Reading flow shops, tours and knapsacks from tables and from the field's file formats."""
