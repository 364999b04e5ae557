"""The panel of `wb.sweep_panel`."""
