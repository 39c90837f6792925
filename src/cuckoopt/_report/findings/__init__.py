"""What a table of trials shows. The templates in `assets` put it into words."""
