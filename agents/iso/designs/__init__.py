"""Market designs beside the nodal one. Each is a template, a stage or a pricing rule."""
