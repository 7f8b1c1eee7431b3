"""The PNG pictures, with the colour scales, the scene and the charts that all views share."""
