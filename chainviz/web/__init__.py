"""The dashboard: pages, panels and links. The mathematics is elsewhere."""
