"""group.html, and the brains that it draws on."""
