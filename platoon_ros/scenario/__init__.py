"""What the user wrote: schema, loading, topologies and speed traces."""
