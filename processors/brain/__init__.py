"""Pictures of a brain from the side, from above and from behind. All is in RAS, in mm."""
