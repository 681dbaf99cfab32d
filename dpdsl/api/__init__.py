"""What `import dpdsl` offers: thin, and the only layer that joins the others."""
