"""What the display and the report share: words, colours and figures as SVG. No Qt."""
