"""The components that panels and the shell are made of: controls, menus, dialogs and text."""
