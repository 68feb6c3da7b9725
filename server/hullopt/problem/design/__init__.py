"""What may change: catalogues, designs and their weights."""
